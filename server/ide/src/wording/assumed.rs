//! Ranges that may hold only because the runs which fail an unproved check are left out. After `table[i]`, `i` is inside the
//! table in all runs that go on, and a hint that said so would read like a proof of the access.

use ambit_ir::{BinaryOp, Check, Condition, Member, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::Context;

/// How many values a range is followed back through.
const MOST_FOLLOWED: usize = 64;

pub(crate) struct Assumed<'a> {
    context: &'a Context<'a>,

    bounds: Vec<Bound>,
    incoming: FxHashMap<Value, Vec<Value>>,
}

/// What an unproved check leaves of a value.
struct Bound {
    subject: Subject,
    limit: i128,
    check: Check,
    instruction: Value,
}

#[derive(Clone, Copy, PartialEq)]
enum Subject {
    Value(Value),
    Member(Member),
}

impl<'a> Assumed<'a> {
    pub fn new(context: &'a Context<'a>) -> Assumed<'a> {
        let ir = context.ir;
        let mut bounds = Vec::new();
        for (at, instruction) in ir.values.iter() {
            let (check, mut value, limit) = match instruction.op {
                Op::Check(check, Condition::Index { index, length, .. }) => {
                    (check, index, ir.constant(length))
                }
                Op::Check(check, Condition::Shift { base, count, .. }) => {
                    (check, count, ir.ty(base).as_int().map(|it| it.bits.into()))
                }
                _ => continue,
            };
            let Some(limit) = limit.filter(|_| !context.analysis.checks[check].verdict.is_proved())
            else {
                continue;
            };
            let mut slack = 0;
            loop {
                value = match *ir.op(value) {
                    Op::Convert(inner) => inner,
                    Op::Binary(_, _, inner, other) if let Some(constant) = ir.constant(other) => {
                        slack += constant.abs();
                        inner
                    }
                    _ => break,
                };
            }
            bounds.push(Bound {
                subject: subject(context, value),
                limit: limit + slack,
                check,
                instruction: at,
            });
        }
        let mut incoming = FxHashMap::<Value, Vec<Value>>::default();
        for block in ir.blocks.values().filter(|_| !bounds.is_empty()) {
            if let ambit_ir::Exit::Jump(target, arguments) = &block.exit {
                ir.blocks[*target]
                    .phis
                    .iter()
                    .zip(arguments)
                    .for_each(|(&phi, &it)| incoming.entry(phi).or_default().push(it));
            }
        }
        Assumed {
            context,
            bounds,
            incoming,
        }
    }

    /// A check on which the range of a value may rest.
    pub fn check_behind(&self, value: Value) -> Option<Check> {
        let (context, shown, mut pending, mut seen) =
            (self.context, value, vec![value], FxHashSet::default());
        context
            .range(shown)
            .filter(|it| it.constant().is_none() && !self.bounds.is_empty())?;
        while let Some(value) = pending.pop().filter(|_| seen.len() < MOST_FOLLOWED) {
            let is_read = matches!(context.ir.op(value), Op::Observe(..) | Op::Load(_));
            let is_cut = |it: &&Bound| {
                let is_later =
                    it.instruction < shown || *context.ir.op(context.ir.held(value)) == Op::Phi;
                is_later
                    && subject(context, value) == it.subject
                    && (!is_read || context.range(value).is_some_and(|own| own.high <= it.limit))
            };
            if let Some(found) = self.bounds.iter().find(is_cut) {
                return Some(found.check);
            }
            match context.ir.op(value) {
                _ if !seen.insert(value) => {}
                // These bound their result by themselves.
                Op::Binary(BinaryOp::And | BinaryOp::Remainder, ..) => {}
                &Op::Observe(_, held)
                    if self
                        .bounds
                        .iter()
                        .any(|it| it.subject == subject(context, held)) => {}
                Op::Phi => pending.extend(self.incoming.get(&value).into_iter().flatten()),
                op @ (Op::Observe(..) | Op::Convert(_) | Op::Binary(..)) => {
                    pending.extend(op.operands())
                }
                _ => {}
            }
        }
        None
    }
}

fn subject(context: &Context<'_>, value: Value) -> Subject {
    let held = context.ir.held(value);
    match *context.ir.op(held) {
        Op::Load(access) if let Some(member) = access.member => Subject::Member(member),
        _ => Subject::Value(held),
    }
}
