//! Does at a call what its callee's symbolic heap says.

use ambit_contract::{End, Heap, Step, Term};
use ambit_ir::{Block, Check, CheckKind, Condition, Exit, Name, Op, Type, Value, Variable};
use rustc_hash::FxHashMap;

use super::{CallCheck, Expander};
use crate::options::Pass;
use crate::{Origin, Verdict};

struct Replay<'a> {
    name: &'a Name,
    arguments: &'a [Value],
    result: Variable,
    end: Block,
}

impl Expander<'_> {
    /// Its assertions are for the second pass.
    pub(super) fn replay(
        &mut self,
        name: &Name,
        heap: &Heap,
        arguments: &[Value],
        ty: Type,
    ) -> Value {
        let (first, [start, end]) = (
            self.function().blocks.len(),
            [(); 2].map(|()| self.builder.block()),
        );
        let replay = Replay {
            name,
            arguments,
            result: self.builder.variable(ty),
            end,
        };
        self.builder.jump(start);
        self.replay_from(start, heap, &replay, Vec::new(), &mut FxHashMap::default());
        self.result
            .copied
            .extend(self.builder.function().blocks.keys().skip(first));
        self.result
            .case_ends
            .extend((!matches!(heap.end, End::Return(_))).then_some(end));
        self.result.has_inlined = true;
        self.builder.switch_to(end);
        if ty == Type::Opaque {
            self.builder.emit(Op::Unknown, ty)
        } else {
            self.builder.read(replay.result)
        }
    }

    /// `checks` are those that stand for the callee's, since the last guard.
    fn replay_from(
        &mut self,
        block: Block,
        heap: &Heap,
        replay: &Replay<'_>,
        mut named: Vec<Value>,
        checks: &mut FxHashMap<Check, Check>,
    ) {
        self.builder.switch_to(block);
        heap.steps
            .iter()
            .for_each(|it| self.replay_step(it, replay, &mut named, checks));
        let mut term = |it: &Term| self.spell(replay.arguments, &named, |speller| speller.term(it));
        let (exit, ways): (Exit, &[Heap]) = match &heap.end {
            End::Return(result) => {
                let result = result.as_ref().map(term).filter(|&it| {
                    self.function().ty(it) == self.function().variables[replay.result]
                });
                result
                    .into_iter()
                    .for_each(|it| _ = self.builder.write(replay.result, it));
                (Exit::Jump(replay.end, Vec::new()), &[])
            }
            End::Stop => (Exit::Stop, &[]),
            End::Guarded(guard, ways) => (
                Exit::Branch {
                    condition: term(guard),
                    yes: self.builder.block(),
                    no: self.builder.block(),
                },
                &ways[..],
            ),
            End::OneOf(ways) => (
                Exit::Choice(ways.iter().map(|_| self.builder.block()).collect()),
                ways,
            ),
        };
        let targets = exit.successors();
        self.builder.exit(exit);
        let outer = checks.clone();
        for (way, target) in ways.iter().zip(targets) {
            self.replay_from(target, way, replay, named.clone(), checks);
            // An assertion further on has a copy on each way, and each copy a check of its own.
            checks.retain(|check, _| outer.contains_key(check) || decides(way, *check));
        }
    }

    fn replay_step(
        &mut self,
        step: &Step,
        replay: &Replay<'_>,
        named: &mut Vec<Value>,
        checks: &mut FxHashMap<Check, Check>,
    ) {
        let mut term = |it: &Term| self.spell(replay.arguments, named, |speller| speller.term(it));
        let op = match step {
            Step::Name(value) => {
                let value = term(value);
                return named.push(value);
            }
            &Step::Allocate {
                ref size,
                contents,
                may_fail,
                has_other_allocator,
            } => {
                let size = term(size);
                return named.push(if has_other_allocator {
                    self.allocate_elsewhere(size, contents, may_fail)
                } else {
                    self.allocate(size, contents, may_fail)
                });
            }
            Step::Store(place, held) => Op::Store(place.at(term(&place.address)), term(held)),
            Step::Copy { to, from, size } => {
                let [to, from, size] = [to, from, size].map(term);
                if self.is_unsteady(from) {
                    Op::Clobber {
                        address: to,
                        size: None,
                        certain: false,
                    }
                } else {
                    Op::Copy { to, from, size }
                }
            }
            Step::Fill { to, byte, size } => Op::Fill {
                to: term(to),
                byte: term(byte),
                size: term(size),
            },
            Step::Clobber { to, size, certain } => Op::Clobber {
                address: term(to),
                size: size.as_ref().map(term),
                certain: *certain,
            },
            Step::Written { to, size } => Op::Written {
                address: term(to),
                size: term(size),
            },
            Step::Free { pointer, certain } => Op::Free {
                pointer: term(pointer),
                certain: *certain,
            },
            Step::Escape(pointer) => Op::Escape(term(pointer)),
            Step::NonZero(value) => Op::Assume(Condition::NonZero(term(value))),
            Step::Passes(_) | Step::Fails(..) if self.pass == Pass::First => return,
            &Step::Passes(check) => Op::Check(
                self.replayed_check(check, replay, checks),
                Condition::Passed,
            ),
            &Step::Fails(check, directly) => Op::Check(
                self.replayed_check(check, replay, checks),
                Condition::Failed { directly },
            ),
        };
        let value = self.builder.emit(op, Type::Opaque);
        self.mark_volatile(value);
    }

    fn replayed_check(
        &mut self,
        original: Check,
        replay: &Replay<'_>,
        checks: &mut FxHashMap<Check, Check>,
    ) -> Check {
        *checks.entry(original).or_insert_with(|| {
            let (check, outermost) = (
                self.builder.declare_check(CheckKind::Assertion),
                self.copies.first(),
            );
            let site = CallCheck {
                call: outermost.map_or(self.call.0, |it| it.call),
                callee: Some(outermost.map_or(replay.name, |it| &it.name).clone()),
                inlined: Some((Verdict::Unknown, outermost.map_or(replay.end, |it| it.end))),
                ..self.site(
                    Some(Origin::Check(replay.name.clone(), original)),
                    self.certainty,
                )
            };
            self.result.call_checks.insert(check, site);
            check
        })
    }
}

/// Whether a way starts by passing or failing an assertion.
fn decides(way: &Heap, check: Check) -> bool {
    way.steps
        .iter()
        .any(|it| matches!(*it, Step::Passes(own) | Step::Fails(own, _) if own == check))
}
