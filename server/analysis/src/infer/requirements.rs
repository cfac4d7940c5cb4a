//! The list of a function's requirements, which is kept short by merging those that are alike.

use ambit_contract::{Affine, Need, Requirement, When};
use ambit_domains::Lattice;

use crate::Origin;

/// Each costs a check at every call.
const MOST_REQUIREMENTS: usize = 96;

#[derive(Default)]
pub(crate) struct Requirements {
    pub list: Vec<Requirement>,
    /// What gave rise to each.
    pub origins: Vec<Origin>,
}

impl Requirements {
    /// Adds a requirement, or strengthens one that is there, and gives its index.
    pub fn add(&mut self, new: Requirement, origin: Origin, is_presumed: bool) -> Option<usize> {
        for (index, known) in self
            .list
            .iter_mut()
            .enumerate()
            .filter(|(_, it)| it.kind == new.kind && it.certainty >= new.certainty)
        {
            if known.when != new.when {
                match (known.need == new.need, &known.when) {
                    (true, When::Constant(true)) => return Some(index),
                    // One condition for both keeps the list short.
                    (true, _)
                        if known.certainty == new.certainty
                            && known.when.leaves().len() + new.when.leaves().len() <= 4 =>
                    {
                        known.when = When::any([known.when.clone(), new.when]);
                        return Some(index);
                    }
                    _ => continue,
                }
            }
            match both(&known.need, &new.need) {
                Some(need) if need == known.need => return Some(index),
                Some(need) if known.certainty == new.certainty => {
                    (known.need, self.origins[index]) = (need, origin);
                    return Some(index);
                }
                _ => {}
            }
        }

        (is_presumed || new.need == Need::Separate || self.list.len() < MOST_REQUIREMENTS).then(
            || {
                self.list.push(new);
                self.origins.push(origin);
                self.list.len() - 1
            },
        )
    }
}

/// One need that is met just where two are, or for bytes where the stretch around both is there.
fn both(a: &Need, b: &Need) -> Option<Need> {
    match (a, b) {
        _ if a == b => Some(a.clone()),
        (Need::Within(path, x), Need::Within(other, y)) if path == other => {
            Some(Need::Within(path.clone(), x.meet(y)?))
        }
        (
            Need::Bytes {
                pointer,
                start: x,
                size: x_size,
                are_initialized,
                are_written,
            },
            Need::Bytes {
                pointer: other,
                start: y,
                size: y_size,
                are_written: are_also_written,
                ..
            },
        ) if pointer == other && x.term == y.term && x_size.term == y_size.term => {
            if x == y && are_written == are_also_written {
                return Some(
                    if x_size.constant >= y_size.constant {
                        a
                    } else {
                        b
                    }
                    .clone(),
                );
            }
            x_size.term.is_none().then_some(())?;
            let (start, end) = (
                x.constant.min(y.constant),
                (x.constant + x_size.constant).max(y.constant + y_size.constant),
            );
            // Between two written fields there may be one that is not.
            let is_gapless = end - start <= x_size.constant + y_size.constant;
            let (start, size) = (
                Affine {
                    constant: start,
                    ..x.clone()
                },
                Affine {
                    term: None,
                    constant: end - start,
                },
            );
            (is_gapless || !are_initialized).then(|| Need::Bytes {
                pointer: pointer.clone(),
                start,
                size,
                are_initialized: *are_initialized,
                are_written: are_written | are_also_written,
            })
        }
        _ => None,
    }
}
