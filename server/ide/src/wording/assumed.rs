//! Ranges that may hold only because the runs which fail an unproved check are left out. After `table[i]`, `i` is inside the
//! table in all runs that go on, and a hint that said so would read like a proof of the access.

use ambit_ir::{Check, Condition, Member, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::Context;

/// How many values a range is followed back through.
const MOST_FOLLOWED: usize = 64;

pub(crate) struct Assumed<'a> {
    context: &'a Context<'a>,
    /// What each unproved check is about, with the bound that it leaves.
    bounds: Vec<(Subject, i128, Check)>,
    incoming: FxHashMap<Value, Vec<Value>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Subject {
    Variable(ambit_ir::Variable),
    Member(Member),
}

impl<'a> Assumed<'a> {
    pub fn new(context: &'a Context<'a>) -> Assumed<'a> {
        let ir = context.ir;
        let mut bounds = Vec::new();
        for instruction in ir.values.values() {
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
            bounds.extend(subject(context, value).map(|it| (it, limit + slack, check)));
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
        let (context, mut pending, mut seen) = (self.context, vec![value], FxHashSet::default());
        while let Some(value) = pending
            .pop()
            .filter(|_| !self.bounds.is_empty() && seen.len() < MOST_FOLLOWED)
        {
            let Some(range) = context
                .range(value)
                .filter(|it| it.constant().is_none() && seen.insert(value))
            else {
                continue;
            };
            // Where a variable is still all that it was set to, no check has cut it.
            let is_whole = matches!(*context.ir.op(value), Op::Observe(_, held) if *context.ir.op(held) != Op::Phi && context.range(held) == Some(range));
            let is_cut = |it: &&(Subject, i128, Check)| {
                !is_whole && range.high <= it.1 && subject(context, value) == Some(it.0)
            };
            if let Some(found) = self.bounds.iter().find(is_cut) {
                return Some(found.2);
            }
            match context.ir.op(value) {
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

fn subject(context: &Context<'_>, value: Value) -> Option<Subject> {
    match *context.ir.op(value) {
        Op::Observe(variable, _) => Some(Subject::Variable(variable)),
        Op::Load(access) => access.member.map(Subject::Member),
        _ => None,
    }
}
