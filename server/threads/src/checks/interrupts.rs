//! What harms where a handler cuts in: a lost update, two reads that disagree, a torn value, a stale copy.

use ambit_ir::{BinaryOp, Comparison, Condition, Exit, Op, Value};

use super::across_calls::Calls;
use super::conflicts::{extent, sure_extent};
use super::excuses::is_excused;
use super::judge::{Judge, Verdicts, place_of};
use crate::findings::{Evidence, Fault, Findings, Untested};
use crate::outline::{Kind, Shape};
use crate::targets::ObjectId;
use crate::walk::Use;

/// An object with more uses is passed over, since each is held against each.
const MOST_USES: usize = 1_000;
/// So are pairs in two functions, for bytes that one thread has more uses of.
const MOST_USES_ACROSS_CALLS: usize = 40;

struct Variable<'v, 'j, 'a> {
    judge: &'v Judge<'j, 'a>,
    calls: &'v Calls<'v, 'j, 'a>,
    object: ObjectId,
    uses: Vec<&'v Use>,
}

pub(super) fn check(judge: &Judge<'_, '_>, verdicts: &mut Verdicts, findings: &mut Findings) {
    let cuts_in = |it: &&Use| {
        matches!(
            judge.schedule.kind(it.thread),
            Kind::Interrupt | Kind::Signal | Kind::Task
        )
    };
    if !judge.walked.uses.iter().any(|it| cuts_in(&it)) {
        return;
    }
    let calls = Calls::of(judge);
    for (object, uses) in judge
        .uses
        .iter()
        .enumerate()
        .filter(|it| it.1.len() <= MOST_USES && judge.census.is_singular(it.0))
    {
        let uses: Vec<&Use> = uses
            .iter()
            .map(|&it| &judge.walked.uses[it])
            .filter(|it| it.targets.only().is_some() && it.access.is_certain)
            .collect();
        let variable = Variable {
            judge,
            calls: &calls,
            object,
            uses,
        };
        for &other in variable.uses.iter().filter(|it| cuts_in(it)) {
            for &own in variable.uses.iter().filter(|it| {
                judge.conflict(object, it, other) && judge.separation(object, it, other).is_none()
            }) {
                let Some((fault, earlier)) = variable.harm(own, other) else {
                    continue;
                };
                if let Some(earlier) = earlier
                    .filter(|&it| fault == Fault::ReadTwice && variable.is_index_again(own, it))
                {
                    findings.functions[own.site.0].untested.push((
                        own.site.1,
                        Untested::ReadAgain(earlier, judge.runner(other.thread)),
                    ));
                }
                verdicts.suspect(
                    place_of(own),
                    Evidence {
                        fault,
                        own: judge.party_of(own),
                        other: Some(judge.party_of(other)),
                        earlier,
                    },
                );
            }
        }
        if let Some(handler) = variable
            .uses
            .iter()
            .find(|it| cuts_in(it) && it.access.is_write)
            .filter(|_| variable.only_rises())
        {
            for read in variable.uses.iter().filter(|it| !it.access.is_write) {
                findings.functions[read.site.0].untested.push((
                    read.site.1,
                    Untested::OnlyRises(judge.runner(handler.thread)),
                ));
            }
        }
    }
}

impl Variable<'_, '_, '_> {
    fn shape(&self, it: &Use) -> &Shape<'_> {
        &self.judge.census.outline(it.site.0).shape
    }

    fn is_open(&self, own: &Use, other: &Use) -> bool {
        let (judge, at) = (self.judge, self.judge.at(own));
        // A handler that other code calls too is told so, and then does other things.
        let is_handler = judge.walked.threads[other.thread].entry == Some(own.site.0);
        !is_handler
            && !judge.at(other).1.is_dubious
            && judge.schedule.seems_to_interrupt(other.thread, at)
            && !judge.may_share_lock(at.1, judge.at(other).1)
    }

    fn harm(&self, own: &Use, other: &Use) -> Option<(Fault, Option<Value>)> {
        let (shape, situation) = (self.shape(own), self.judge.at(own).1);
        // One side may sweep over an array, but not both: each may then keep to its own part.
        sure_extent(own, self.object).filter(|it| it.meets(extent(other, self.object)))?;
        if own.access.is_atomic
            || !matches!(shape.function.op(own.site.1), Op::Load(_) | Op::Store(..))
        {
            return None;
        }
        let is_task = self.judge.schedule.kind(other.thread) == Kind::Task;
        let reads = self.earlier_reads(own).into_iter().filter(|it| {
            other.access.is_write && (self.is_open(own, other) || self.is_open(it, other))
        });
        for read in reads.map(|it| it.site.1) {
            if own.access.is_write
                && self.is_update(own, read, other)
                && !is_excused(self.judge, read, own, other)
            {
                return Some((Fault::LostUpdate, Some(read)));
            }
            if !own.access.is_write
                && !is_task
                && self.must_agree(own, read, other)
                && !is_excused(self.judge, own.site.1, own, other)
            {
                return Some((Fault::ReadTwice, Some(read)));
            }
        }

        let is_wide = own
            .access
            .bytes
            .is_some_and(|it| !shape.function.is_indivisible(8 * it as u32));
        let is_polled = !own.access.is_write && !own.access.is_volatile && self.ends_loop(own);
        let fault = match () {
            _ if !self.is_open(own, other) || is_task => return None,

            // A write outside all loops is likely to come before the interrupt is set up.
            _ if is_wide
                && (situation.is_repeated || !own.access.is_write)
                && !self.is_retried(own) =>
            {
                Fault::Torn
            }
            _ if is_polled => return Some((Fault::NotVolatile, None)),
            _ if other.access.is_write => self.read_elsewhere(own, other)?,
            _ => return None,
        };
        (!is_excused(self.judge, own.site.1, own, other)).then_some((fault, None))
    }

    /// An earlier read in another function, where a write here stores what came of it, or a read here should agree with it.
    fn read_elsewhere(&self, own: &Use, other: &Use) -> Option<Fault> {
        let is_same = |it: &&Use| {
            it.thread == own.thread && sure_extent(it, self.object) == sure_extent(own, self.object)
        };
        let same: Vec<&Use> = self.uses.iter().copied().filter(is_same).collect();
        // It is not known here which caller goes with which mask.
        if same.len() > MOST_USES_ACROSS_CALLS
            || same
                .iter()
                .any(|it| it.site == own.site && !self.is_open(it, other))
        {
            return None;
        }
        let mut reads = same
            .iter()
            .copied()
            .filter(|it| !it.access.is_write && !self.ends_loop_at(it, it.site.1));
        let name = |it: &Use| {
            self.judge.census.outlines.program.parts[it.site.0]
                .name
                .clone()
        };
        if own.access.is_write {
            return reads
                .find(|it| self.calls.stores_result(it, own))
                .map(|it| Fault::LostAcrossCalls(name(it)));
        }
        let is_first = !self
            .same(own)
            .any(|it| self.shape(own).dominates(it.site.1, own.site.1));
        let is_sample = own.access.is_volatile
            && !self.advances(other)
            && !self.is_only_compared(own, own.site.1);
        if !is_first || !(is_sample || self.is_index(own)) || self.ends_loop_at(own, own.site.1) {
            return None;
        }
        let writes: Vec<&Use> = same
            .iter()
            .copied()
            .filter(|it| it.access.is_write)
            .collect();
        reads
            .find(|it| {
                !self.is_only_compared(it, it.site.1)
                    && self.calls.reads_again(it, own, &writes, is_sample)
            })
            .map(|it| Fault::ReadAcrossCalls(name(it)))
    }

    /// A wide value may be read until two reads agree.
    fn is_retried(&self, own: &Use) -> bool {
        let ends = |it: &Use| !it.access.is_write && self.ends_loop_at(it, it.site.1);
        ends(own) && self.same(own).any(|it| it.site != own.site && ends(it))
    }

    /// The accesses to the same bytes in the same function and thread.
    fn same(&self, own: &Use) -> impl Iterator<Item = &Use> {
        let key = |it: &Use| (it.site.0, it.thread, sure_extent(it, self.object));
        let wanted = key(own);
        self.uses
            .iter()
            .copied()
            .filter(move |it| key(it) == wanted)
    }

    /// The reads of the same bytes in the same function and thread, with no write that must come between. Nearest first.
    fn earlier_reads(&self, own: &Use) -> Vec<&Use> {
        let shape = self.shape(own);
        let same: Vec<&Use> = self.same(own).collect();
        let is_covered = |read: &Use| {
            same.iter().any(|it| {
                it.access.is_write
                    && shape.dominates(read.site.1, it.site.1)
                    && shape.dominates(it.site.1, own.site.1)
            })
        };
        let mut reads: Vec<&Use> = same
            .iter()
            .copied()
            .filter(|it| {
                !it.access.is_write && shape.precedes(it.site.1, own.site.1) && !is_covered(it)
            })
            .collect();
        reads.sort_by_key(|it| std::cmp::Reverse(it.site.1));
        reads
    }

    /// Whether a write stores something that it has computed from the same bytes.
    fn advances(&self, write: &Use) -> bool {
        let (shape, reads) = (self.shape(write), self.earlier_reads(write));
        let is_read = |value: Value| reads.iter().any(|it| it.site.1 == value);
        matches!(*shape.function.op(write.site.1), Op::Store(_, held) if shape.depends(held, &is_read))
    }

    /// To clear a flag after a test of it loses nothing, but to clear a count does.
    fn is_update(&self, own: &Use, read: Value, other: &Use) -> bool {
        let shape = self.shape(own);
        let Op::Store(_, held) = *shape.function.op(own.site.1) else {
            return false;
        };
        let is_counted = self.advances(other) || self.is_ordered(own, read);
        shape.depends(held, &|it| it == read) || (is_counted && self.is_tested_before(own, read))
    }

    /// A flag and the index of a ring may be read any number of times. So may a value that nothing combines with itself.
    fn must_agree(&self, own: &Use, read: Value, other: &Use) -> bool {
        let is_flag = self.is_only_compared(own, read) && self.is_only_compared(own, own.site.1);
        self.is_index_again(own, read)
            || (own.access.is_volatile
                && !is_flag
                && !self.advances(other)
                && !self.ends_loop_at(own, read)
                && !self.waits_between(own, read))
    }

    fn is_index_again(&self, own: &Use, read: Value) -> bool {
        self.is_tested_before(own, read) && self.is_ordered(own, read) && self.is_index(own)
    }

    fn is_index(&self, own: &Use) -> bool {
        let shape = self.shape(own);
        let is_index = |it: &ambit_ir::Instruction| matches!(it.op, Op::Check(_, Condition::Index { index, .. }) if shape.source(index) == own.site.1);
        shape.function.values.values().any(is_index)
    }

    fn is_tested_before(&self, own: &Use, read: Value) -> bool {
        self.shape(own).is_decided_by(own.site.1, read)
    }

    fn users(&self, own: &Use, read: Value) -> Vec<&Op> {
        let shape = self.shape(own);
        let ops = shape
            .function
            .values
            .values()
            .map(|it| &it.op)
            .filter(|it| !matches!(it, Op::Observe(..) | Op::Convert(_)));
        ops.filter(|op| op.operands().iter().any(|&it| shape.source(it) == read))
            .collect()
    }

    fn is_ordered(&self, own: &Use, read: Value) -> bool {
        self.users(own, read).iter().any(|it| {
            matches!(
                it,
                Op::Compare(Comparison::Less | Comparison::LessEqual, ..)
            )
        })
    }

    fn is_only_compared(&self, own: &Use, read: Value) -> bool {
        let (shape, users) = (self.shape(own), self.users(own, read));
        let is_branch = |exit: &Exit| {
            matches!(exit, Exit::Branch { .. } | Exit::Switch { .. })
                && shape.source(exit.operands()[0]) == read
        };
        let is_test = |it: &&Op| {
            matches!(
                it,
                Op::Compare(Comparison::Equal | Comparison::NotEqual, ..)
                    | Op::Binary(BinaryOp::And, ..)
            )
        };
        users.iter().all(is_test)
            && (!users.is_empty() || shape.function.blocks.values().any(|it| is_branch(&it.exit)))
    }

    /// A loop that waits for a value expects it to change.
    fn ends_loop_at(&self, own: &Use, read: Value) -> bool {
        let (shape, order) = (self.shape(own), &self.shape(own).order);
        order
            .components_around(order.rank[shape.home(read)])
            .next()
            .is_some_and(|ranks| {
                order.blocks[ranks.clone()].iter().any(|&block| {
                    match shape.function.blocks[block].exit {
                        Exit::Branch { condition, yes, no } => {
                            [yes, no].iter().any(|&it| !ranks.contains(&order.rank[it]))
                                && shape.depends(condition, &|it| it == read)
                        }
                        _ => false,
                    }
                })
            })
    }

    /// So does code that calls something, or runs into such a loop, between two reads.
    fn waits_between(&self, own: &Use, read: Value) -> bool {
        let shape = self.shape(own);
        let is_between = |it: Value| shape.dominates(read, it) && shape.dominates(it, own.site.1);
        let is_call = |it: &(Value, &ambit_ir::Instruction)| matches!(it.1.op, Op::Call(_));
        self.ends_loop_at(own, own.site.1)
            || (!self.is_tested_before(own, read)
                && shape
                    .function
                    .values
                    .iter()
                    .filter(is_call)
                    .any(|it| is_between(it.0)))
    }

    /// Whether it decides when a loop ends that has no call, so that a compiler may read it only once.
    fn ends_loop(&self, own: &Use) -> bool {
        let (shape, order) = (self.shape(own), &self.shape(own).order);
        let Some(ranks) = order
            .components_around(order.rank[shape.home(own.site.1)])
            .next()
        else {
            return false;
        };
        let body = || {
            order.blocks[ranks.clone()]
                .iter()
                .map(|&it| &shape.function.blocks[it])
        };
        let is_tested = body().any(|it| matches!(it.exit, Exit::Branch { condition, .. } if shape.depends(condition, &|it| it == own.site.1)));
        let is_barrier = |&it: &Value| matches!(shape.function.op(it), Op::Havoc(_));
        let calls = body()
            .flat_map(|it| &it.body)
            .any(|&it| matches!(shape.function.op(it), Op::Call(_)));
        is_tested && !body().flat_map(|it| &it.body).any(is_barrier) && !calls
    }

    fn only_rises(&self) -> bool {
        let rises = |write: &Use| {
            let shape = self.shape(write);
            let Op::Store(_, held) = *shape.function.op(write.site.1) else {
                return false;
            };
            let sum = if let Op::Convert(wide) = *shape.function.op(shape.function.held(held)) {
                wide
            } else {
                held
            };
            matches!(*shape.function.op(shape.function.held(sum)), Op::Binary(BinaryOp::Add, _, _, step) if shape.function.constant(step).is_some_and(|it| it > 0))
                && self.advances(write)
        };
        let is_untested = |read: &Use| {
            let shape = self.shape(read);
            let is_read = |it: Value| it == read.site.1;
            let leaves = |it: &Exit| {
                !matches!(it, Exit::Jump(..))
                    && it.operands().iter().any(|&it| shape.depends(it, &is_read))
            };
            !shape.function.blocks.values().any(|it| leaves(&it.exit))
        };
        self.uses.len() == self.judge.uses[self.object].len()
            && !self.judge.census.pointers.has_escaped[self.object]
            && self.uses.iter().all(|it| {
                if it.access.is_write {
                    rises(it)
                } else {
                    is_untested(it)
                }
            })
    }
}
