//! A predicate as branches and checks.

use ambit_ir::{
    Block, Builder, Check, CheckKind, Comparison, Condition, Exit, Extent, Op, Type, Value,
};

use super::Speller;
use crate::{Memory, Predicate, Region, Term};

/// Declares the check that a part of a clause gets, given its kind and the pointer that it is about.
pub type Checks<'a> = dyn FnMut(&mut Builder, CheckKind, Option<&Term>) -> Check + 'a;

impl Speller<'_> {
    /// All runs go on afterwards as they were, whether it holds or not.
    pub fn check(&mut self, predicate: &Predicate, checks: &mut Checks<'_>) {
        for part in predicate.conjuncts() {
            let [aside, next] = [(); 2].map(|()| self.builder.block());
            self.builder.exit(Exit::Choice(vec![aside, next]));
            self.builder.switch_to(aside);
            self.check_here(part, true, &mut Vec::new(), checks);
            self.builder.switch_to(next);
        }
    }

    /// Only the runs go on that meet the comparisons of a predicate.
    pub fn stop_unless(&mut self, predicate: &Predicate) {
        for part in predicate.conjuncts().into_iter().filter(|it| it.is_plain()) {
            let [yes, no] = [(); 2].map(|()| self.builder.block());
            self.branch(part, yes, no);
            self.builder.switch_to(yes);
        }
    }

    /// Unless it `is_direct`, the way here has left out the runs that pass for another reason. They end in the `excused` blocks.
    fn check_here(
        &mut self,
        predicate: &Predicate,
        is_direct: bool,
        excused: &mut Vec<Block>,
        checks: &mut Checks<'_>,
    ) {
        match predicate {
            _ if predicate.is_plain() => {
                let (check, [yes, no]) = (
                    checks(self.builder, CheckKind::Assertion, None),
                    [(); 2].map(|()| self.builder.block()),
                );
                self.branch(predicate, yes, no);
                self.builder.switch_to(no);
                let directly = is_direct
                    && predicate
                        .conjuncts()
                        .iter()
                        .all(|it| matches!(it, Predicate::Is(..)));
                self.builder.check(check, Condition::Failed { directly });
                self.builder.switch_to(yes);
                self.builder.check(check, Condition::Passed);
                self.excuse(check, excused);
            }
            Predicate::Any(parts) => {
                for part in parts.iter().filter(|it| it.is_plain()) {
                    let [yes, no] = [(); 2].map(|()| self.builder.block());
                    self.branch(part, yes, no);
                    self.builder.switch_to(no);
                    excused.push(yes);
                }
                parts
                    .iter()
                    .filter(|it| !it.is_plain())
                    .for_each(|it| self.check_here(it, false, excused, checks));
            }
            Predicate::All(parts) => parts.iter().for_each(|part| {
                let [aside, next] = [(); 2].map(|()| self.builder.block());
                self.builder.exit(Exit::Choice(vec![aside, next]));
                self.builder.switch_to(aside);
                self.check_here(part, is_direct, &mut excused.clone(), checks);
                self.builder.switch_to(next);
            }),
            Predicate::Memory(memory, region) => {
                self.check_memory(*memory, region, excused, checks)
            }
            Predicate::Separated(both) => self.check_separated(both, excused, checks),
            Predicate::ForAll { name, bounds, body } => {
                let [low, high] = bounds.each_ref().map(|it| self.term(it));
                excused.push(self.only_if_at_most(low, high));
                let any = self.builder.emit(Op::Unknown, bounds[0].ty);
                self.only_if_at_most(low, any);
                self.only_if_at_most(any, high);
                self.bind(*name, any);
                self.check_here(body, false, excused, checks);
            }
            Predicate::Is(..) => {}
        }
    }

    fn check_memory(
        &mut self,
        memory: Memory,
        region: &Region,
        excused: &mut Vec<Block>,
        checks: &mut Checks<'_>,
    ) {
        let extent = self.extent(region, memory == Memory::Writable);
        excused.push(self.only_if_any(extent));
        let not_null = (
            CheckKind::NullDereference,
            Condition::NonZero(extent.address),
        );
        let conditions = match memory {
            Memory::Readable | Memory::Writable => vec![
                not_null,
                (CheckKind::DanglingPointer, Condition::Alive(extent.address)),
                (CheckKind::OutOfBounds, Condition::Inside(extent)),
            ],
            Memory::Initialized => vec![(
                CheckKind::Uninitialized,
                Condition::Initialized(extent, None),
            )],
            Memory::Freeable => vec![
                not_null,
                (CheckKind::InvalidFree, Condition::Freeable(extent.address)),
            ],
        };
        for (kind, condition) in conditions {
            let check = checks(self.builder, kind, Some(&region.start));
            self.builder.check(check, condition);
            self.excuse(check, excused);
        }
    }

    fn check_separated(
        &mut self,
        both: &[Region; 2],
        excused: &mut Vec<Block>,
        checks: &mut Checks<'_>,
    ) {
        let [a, b] = both.each_ref().map(|it| self.extent(it, false));
        excused.extend([a, b].map(|it| self.only_if_any(it)));
        let condition = match a.is_whole() || b.is_whole() {
            true => Condition::Apart(Extent::whole(a.address), b.address, None),
            false => Condition::Apart(a, b.address, Some(self.builder.bytes_of(b))),
        };
        let check = checks(self.builder, CheckKind::OutOfBounds, Some(&both[0].start));
        self.builder.check(check, condition);
        self.excuse(check, excused);
    }

    fn excuse(&mut self, check: Check, blocks: &[Block]) {
        let here = self.builder.current();
        for &block in blocks {
            self.builder.switch_to(block);
            self.builder.check(check, Condition::Excused);
        }
        self.builder.switch_to(here);
    }

    /// All is true of no bytes.
    fn only_if_any(&mut self, extent: Extent) -> Block {
        let count = extent.count.unwrap_or_else(|| {
            self.builder
                .emit(Op::Int((extent.extra > 0).into()), Type::BOOL)
        });
        let one = self
            .builder
            .emit(Op::Int(1), self.builder.function().ty(count));
        self.only_if_at_most(one, count)
    }

    /// Gives the block in which the other runs end.
    fn only_if_at_most(&mut self, a: Value, b: Value) -> Block {
        let condition = self
            .builder
            .emit(Op::Compare(Comparison::LessEqual, a, b), Type::BOOL);
        let [yes, no] = [(); 2].map(|()| self.builder.block());
        self.builder.exit(Exit::Branch { condition, yes, no });
        self.builder.switch_to(yes);
        no
    }

    /// Ends the current block with the tests of a plain predicate.
    fn branch(&mut self, predicate: &Predicate, yes: Block, no: Block) {
        match predicate {
            Predicate::Is(term, truth) => {
                let (condition, (yes, no)) =
                    (self.term(term), if *truth { (yes, no) } else { (no, yes) });
                // A way that is folded away would take its half of the check with it.
                let condition = self
                    .builder
                    .function()
                    .constant(condition)
                    .map_or(condition, |it| {
                        self.builder.emit(Op::Between(it, it), term.ty)
                    });
                self.builder.exit(Exit::Branch { condition, yes, no });
            }
            Predicate::All(parts) | Predicate::Any(parts) => {
                let is_all = matches!(predicate, Predicate::All(_));
                for part in parts {
                    let next = self.builder.block();
                    self.branch(
                        part,
                        if is_all { next } else { yes },
                        if is_all { no } else { next },
                    );
                    self.builder.switch_to(next);
                }
                self.builder.jump(if is_all { yes } else { no });
            }
            Predicate::Memory(..) | Predicate::Separated(_) | Predicate::ForAll { .. } => {
                self.builder.exit(Exit::Choice(vec![yes, no]))
            }
        }
    }
}
