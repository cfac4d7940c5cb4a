//! Judges the checks of the IR in one heap. One that is not sure to hold is in doubt.

use ambit_domains::Interval;
use ambit_ir::{Check, CheckKind, Condition, Extent};

use super::Machine;
use crate::heap::{Datum, Heap, Node, Rest};
use crate::outcome::{KINDS, Place};

impl Machine<'_, '_> {
    /// Gives the heap back unless the check is sure to end the run.
    pub(super) fn check(
        &mut self,
        mut heap: Heap,
        check: Check,
        condition: Condition,
    ) -> Vec<Heap> {
        let kind = self.function().checks[check];
        let (holds, goes_on) = match condition {
            _ if !KINDS.contains(&kind) => (true, true),
            Condition::Passed | Condition::Excused => (true, true),
            Condition::NonZero(value) if self.function().ty(value).as_int().is_some() => {
                let number = self.number(&mut heap, value);
                (!heap.symbols.range(number).contains(0), true)
            }
            Condition::NonZero(value) => {
                let datum = self.get(&mut heap, self.function().base(value));
                (
                    matches!(datum, Datum::Pointer(_) | Datum::Foreign | Datum::Dangling)
                        && kind == CheckKind::NullDereference,
                    datum != Datum::Null || kind != CheckKind::NullDereference,
                )
            }
            Condition::Alive(value) => {
                let datum = self.get(&mut heap, value);
                (
                    matches!(datum, Datum::Pointer(_) | Datum::Null),
                    datum != Datum::Dangling,
                )
            }
            Condition::Index {
                index,
                length,
                one_past,
                may_extend,
            } => {
                let [index, length] = [index, length]
                    .map(|it| self.number(&mut heap, it))
                    .map(|it| heap.symbols.range(it));
                (
                    !may_extend && index.low >= 0 && index.high < length.low + i128::from(one_past),
                    true,
                )
            }
            Condition::Inside(extent) => (
                self.stretch(&mut heap, extent)
                    .is_some_and(|(node, bytes)| {
                        bytes.low >= 0 && node.size.is_some_and(|it| bytes.high <= it.into())
                    }),
                true,
            ),
            Condition::Initialized(extent, _) => (
                self.stretch(&mut heap, extent)
                    .is_some_and(|(node, bytes)| is_set(node, bytes)),
                true,
            ),
            _ => (false, true),
        };
        if !holds {
            self.doubt(Place::Check(check), &[kind]);
        }
        Vec::from_iter(goes_on.then_some(heap))
    }

    /// The node of an extent, with its first byte and the one after its last.
    fn stretch<'h>(&mut self, heap: &'h mut Heap, extent: Extent) -> Option<(&'h Node, Interval)> {
        let count = extent
            .count
            .map(|it| self.number(heap, it))
            .map_or(Interval::exactly(0), |it| heap.symbols.range(it));
        let (pointer, bytes) = (
            self.get(heap, extent.address).pointer()?,
            count.times(Interval::exactly(extent.scale.into())).high + i128::from(extent.extra),
        );
        let low = pointer.offset?.into();
        Some((
            &heap.nodes[pointer.node],
            Interval {
                low,
                high: low + bytes.max(0),
            },
        ))
    }
}

/// In all nodes of a segment.
fn is_set(node: &Node, bytes: Interval) -> bool {
    let has_unset_end = |offset: i64| {
        node.segment.as_ref().is_some_and(|it| {
            (it.links.contains(&offset) && it.exit == Datum::Unset)
                || (it.back.is_some_and(|it| it.0 == offset) && it.entry == Datum::Unset)
        })
    };
    let mut covered = 0;
    for (&offset, cell) in &node.cells {
        let shared = bytes.high.min((offset + cell.bytes).into()) - bytes.low.max(offset.into());
        if shared > 0 && (cell.datum == Datum::Unset || has_unset_end(offset)) {
            return false;
        }
        covered += shared.max(0);
    }
    node.rest != Rest::Unset || covered == bytes.high - bytes.low
}
