//! A device's registers are always there.

use ambit_ir::{Condition, Extent};

use super::Site;

pub(super) fn settle(
    &Site {
        frame, condition, ..
    }: &Site<'_>,
) -> bool {
    let (function, extent) = match condition {
        Condition::Alive(pointer) | Condition::AliveAcrossCalls(pointer) => {
            (frame.plan.function, Extent::fixed(pointer, 1))
        }
        Condition::Inside(extent) => (frame.plan.function, extent),
        _ => return false,
    };
    let (root, offset) = function.parts(extent.address);
    function.constant(function.held(root)).is_some_and(|start| {
        let (low, high) = offset
            .map(|it| frame.int(it).range())
            .map_or((0, 0), |it| (it.low, it.high));
        function
            .registers
            .iter()
            .any(|it| it.start <= start + low && start + high + frame.bytes(extent).high <= it.end)
    })
}
