//! A summary by cases (Dillig, 2011, chapter 3): for each way to return, what must be true of the
//! arguments, what comes back, and what has been written.

use ambit_domains::{Interval, Lattice, Linear, Polyhedron};
use ambit_ir::Type;
use ambit_logic::{Formula, Prover};
use serde::{Deserialize, Serialize};

use crate::{Path, Values, Write, atoms, is_consistent};

/// How often the SAT solver may run on one summary.
const FUEL: usize = 96;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Case {
    /// Which of the function's returns it is, or the first of several.
    pub site: usize,
    /// The integer parameters of which something is known.
    pub arguments: Vec<(u32, Values)>,
    /// What it has found of other values that it was entered with.
    pub found: Vec<(Path, Values)>,
    pub result: Values,
    /// Between parameters and the result, which is `None`.
    pub relations: Polyhedron<Option<u32>>,
    /// What has surely been written behind parameters.
    pub writes: Vec<Write>,
    /// The parameters that may have been freed, and whether each surely has.
    pub frees: Vec<(u32, bool)>,
}

/// Whether any arguments fit some case, so that the cases tell an operand beside the call nothing.
pub fn admit_all(parameters: &[(u32, Type)], cases: &[Case]) -> bool {
    let within = |index: u32, range: Interval| atoms(index, range, true);
    let types = parameters.iter().filter_map(|it| {
        it.1.as_int().map(|ty| {
            within(
                it.0,
                Interval {
                    low: ty.min(),
                    high: ty.max(),
                },
            )
        })
    });
    let cases = cases.iter().filter_map(|case| {
        let range = |index: u32| {
            case.arguments
                .iter()
                .find(|it| it.0 == index)
                .and_then(|it| it.1.as_int())
                .map_or(Interval::ALL, |it| it.range())
        };
        let mut between = case.relations.clone();
        between.retain(|slot| slot.is_some());
        let is_idle = |(linear, is_equation): &(Linear<Option<u32>>, bool)| {
            let terms = linear.terms.iter().map(|&(slot, factor)| {
                slot.map_or(Interval::ALL, range)
                    .times(Interval::exactly(factor))
            });
            let all = terms.fold(Interval::exactly(linear.constant), Interval::plus);
            all.low >= 0 && (!is_equation || all.high == 0)
        };
        let each = case.arguments.iter().map(|(index, fact)| {
            let has_zero = fact.as_int().is_none_or(|it| it.contains(0));
            Formula::all([
                within(*index, range(*index)),
                if has_zero {
                    Formula::TRUE
                } else {
                    atoms(*index, Interval::exactly(0), false)
                },
            ])
        });
        between
            .constraints(between.variables())
            .iter()
            .all(is_idle)
            .then(|| Formula::all(each))
    });
    Prover::new(is_consistent, FUEL).entails(&Formula::all(types), &Formula::any(cases))
}

impl Case {
    pub fn join(&self, other: &Case) -> Case {
        let arguments = self.arguments.iter().filter_map(|(index, own)| {
            Some((
                *index,
                own.join(&other.arguments.iter().find(|it| it.0 == *index)?.1),
            ))
        });
        let writes = self.writes.iter().filter_map(|own| {
            let theirs = other.writes.iter().find(|it| it.root == own.root)?;
            let mut both = own.clone();
            both.initialized
                .retain(|it| theirs.initialized.contains(it));
            both.known.retain_mut(|own| {
                let same = theirs
                    .known
                    .iter()
                    .find(|it| (it.position, it.bits, it.ty) == (own.position, own.bits, own.ty));
                same.map(|it| own.values = own.values.join(&it.values))
                    .is_some()
            });
            Some(both)
        });
        let found = self.found.iter().filter_map(|(path, own)| {
            Some((
                path.clone(),
                own.join(&other.found.iter().find(|it| it.0 == *path)?.1),
            ))
        });
        let mut frees: Vec<(u32, bool)> = self
            .frees
            .iter()
            .chain(&other.frees)
            .map(|it| {
                (
                    it.0,
                    [self, other]
                        .iter()
                        .all(|case| case.frees.contains(&(it.0, true))),
                )
            })
            .collect();
        frees.sort_unstable();
        frees.dedup();
        Case {
            site: self.site,
            found: found.filter(|it| it.1 != Values::Any).collect(),
            frees,
            arguments: arguments.collect(),
            result: self.result.join(&other.result),
            relations: self.relations.join(&other.relations),
            writes: writes.collect(),
        }
    }
}
