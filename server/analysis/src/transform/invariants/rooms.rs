//! Tells each access what has been assumed of the size behind its pointer.

use ambit_ir::{Block, Condition, Extent, Function, Graph, Op, Value};
use rustc_hash::FxHashMap;

/// An object's size never changes, so an assumption holds wherever it dominates. The latest one counts.
pub(crate) fn use_rooms(function: &mut Function) {
    let (graph, mut rooms) = (
        Graph::of(function),
        FxHashMap::<Value, Vec<(Block, Extent)>>::default(),
    );
    for &block in &graph.preorder {
        for value in function.blocks[block].body.clone() {
            match *function.op(value) {
                Op::Assume(Condition::Inside(room))
                    if room.extra >= 0 && i32::try_from(room.scale).is_ok() =>
                {
                    rooms.entry(room.address).or_default().push((block, room))
                }
                Op::Check(check, Condition::Inside(extent)) => {
                    let mut known = rooms
                        .get(&function.parts(extent.address).0)
                        .into_iter()
                        .flatten()
                        .rev();
                    let room = known.find(|it| {
                        graph.dominates(it.0, block) && (it.1.is_written || !extent.is_written)
                    });
                    if let Some(&(
                        _,
                        Extent {
                            count: Some(count),
                            scale,
                            ..
                        },
                    )) = room
                    {
                        function.values[value].op =
                            Op::Check(check, Condition::InsideRoom(extent, count, scale as i32));
                    }
                }
                _ => {}
            }
        }
    }
}
