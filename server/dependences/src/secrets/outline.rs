//! What is worked out once for a function, whatever it is called with.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use ambit_domains::{Int, Interval, Lattice};
use ambit_ir::{Block, Comparison, Exit, Function, IntType, Member, Op, Record, Value, Viewed};
use rustc_hash::{FxHashMap, FxHashSet};

use super::facts::machine;
use crate::control::{Control, Divergence};
use crate::program::Body;

/// How far two expressions are compared.
const DEEPEST_COMPARISON: usize = 4;

pub(super) struct Outline {
    pub control: Control,
    /// The tests of each value.
    guards: FxHashMap<Value, Vec<Guard>>,

    pub views: FxHashMap<Value, Vec<View>>,
    /// The values that a variable is given, which outlast the expression that they stand in.
    pub definitions: FxHashSet<Value>,
    divergences: RefCell<FxHashMap<Block, Rc<Divergence>>>,
}

/// A record that a pointer is used as, with the member that it is the address of, or else as a whole.
type View = (Arc<Record>, Option<Member>);

/// `value comparison other` or its mirror image has an outcome in all that a block dominates.
struct Guard {
    block: Block,
    comparison: Comparison,
    /// `None` is zero.
    other: Option<Value>,
    is_left: bool,
    holds: bool,
    /// The types that the value is converted to on its way there.
    through: Vec<IntType>,
}

impl Outline {
    pub fn of(Body { ir, map }: Body<'_>) -> Outline {
        let (control, mut views) = (Control::of(ir), FxHashMap::<_, Vec<_>>::default());
        for view in &ir.views {
            match view.purpose {
                Viewed::Member(address, member) => views
                    .entry(address)
                    .or_default()
                    .push((Arc::clone(&view.record), Some(member))),
                Viewed::Copy(_) => views
                    .entry(view.pointer)
                    .or_default()
                    .push((Arc::clone(&view.record), None)),
                Viewed::Element(_) => {}
            }
        }
        map.flows.converted.iter().for_each(|it| {
            views
                .entry(it.0)
                .or_default()
                .push((Arc::clone(&it.1), None))
        });
        let mut definitions: FxHashSet<Value> = map
            .accesses
            .iter()
            .filter(|it| it.role != ambit_lower::Role::Read)
            .map(|it| it.value)
            .collect();
        definitions.retain(|it| views.contains_key(it));
        Outline {
            guards: guards(ir, &control),
            control,
            views,
            definitions,
            divergences: RefCell::default(),
        }
    }

    pub fn divergence(&self, ir: &Function, branch: Block) -> Rc<Divergence> {
        let mut all = self.divergences.borrow_mut();
        Rc::clone(
            all.entry(branch)
                .or_insert_with(|| Rc::new(self.control.divergence(ir, branch))),
        )
    }

    /// What the tests on the way to a block leave of a value.
    pub fn guarded(
        &self,
        value: Value,
        block: Block,
        mut number: Int,
        range_of: impl Fn(Value) -> Interval,
    ) -> Int {
        let all = self.guards.get(&value).into_iter().flatten();
        for guard in all.filter(|it| self.control.graph.dominates(it.block, block)) {
            if !guard
                .through
                .iter()
                .all(|&it| machine(it).range().includes(&number.range()))
            {
                continue;
            }
            let other = guard.other.map_or(Interval::exactly(0), &range_of);
            let left = match (guard.comparison, guard.holds) {
                (Comparison::Equal, true) | (Comparison::NotEqual, false) => number.within(other),
                (Comparison::Equal | Comparison::NotEqual, _) => {
                    other.constant().and_then(|it| number.without(it))
                }
                (order, holds) => {
                    let gap = i128::from((order == Comparison::Less) == holds);
                    number.within(if guard.is_left == holds {
                        Interval::at_most(other.high - gap)
                    } else {
                        Interval::at_least(other.low + gap)
                    })
                }
            };
            number = left.unwrap_or(number);
        }
        number
    }
}

/// Whether all are the same computation on the same values, as both arms of `if (s) x = a + 1; else x = a + 1;` are.
pub(super) fn are_alike(ir: &Function, values: &[Value]) -> bool {
    fn is_same(ir: &Function, a: Value, b: Value, depth: usize) -> bool {
        let (a, b) = (ir.held(a), ir.held(b));
        let inner = |a, b| depth > 0 && is_same(ir, a, b, depth - 1);
        a == b
            || (ir.ty(a) == ir.ty(b)
                && match (ir.op(a), ir.op(b)) {
                    (own @ (Op::Int(_) | Op::Float(_) | Op::Address(_)), other) => own == other,
                    (&Op::Convert(a), &Op::Convert(b)) => inner(a, b),
                    (&Op::Binary(own, _, a, c), &Op::Binary(other, _, b, d)) => {
                        own == other && inner(a, b) && inner(c, d)
                    }
                    (&Op::Compare(own, a, c), &Op::Compare(other, b, d)) => {
                        own == other && inner(a, b) && inner(c, d)
                    }
                    (&Op::Offset(a, c, _), &Op::Offset(b, d, _)) => inner(a, b) && inner(c, d),
                    _ => false,
                })
    }
    values
        .iter()
        .all(|&it| is_same(ir, values[0], it, DEEPEST_COMPARISON))
}

fn guards(ir: &Function, control: &Control) -> FxHashMap<Value, Vec<Guard>> {
    let mut all = FxHashMap::<_, Vec<_>>::default();
    for &block in &control.order {
        let Exit::Branch { condition, yes, no } = ir.blocks[block].exit else {
            continue;
        };
        let (comparison, sides) = match *ir.op(ir.held(condition)) {
            Op::Compare(comparison, a, b) => {
                (comparison, vec![(a, Some(b), true), (b, Some(a), false)])
            }
            _ => (Comparison::NotEqual, vec![(condition, None, true)]),
        };
        for (side, other, is_left) in sides
            .into_iter()
            .filter(|it| ir.ty(it.0).as_int().is_some())
        {
            let (mut value, mut through) = (ir.held(side), Vec::new());
            loop {
                let guard = |(block, holds)| Guard {
                    block,
                    comparison,
                    other,
                    is_left,
                    holds,
                    through: through.clone(),
                };
                all.entry(value)
                    .or_default()
                    .extend([(yes, true), (no, false)].map(guard));
                match *ir.op(value) {
                    Op::Convert(inner) if ir.ty(inner).as_int().is_some() => {
                        through.extend(ir.ty(value).as_int());
                        value = ir.held(inner);
                    }
                    _ => break,
                }
            }
        }
    }
    all
}
