//! The outcome of each loop, each cycle of `goto` and each recursion of a function.

use ambit_ir::{Block, reverse_postorder};
use ambit_syntax::TokenRange;
use ambit_termination::{Body, Member, Outcome};
use ambit_workspace::{
    Db, Function, Program, Stage, Traced, has_unchecked_callers, is_reliable, sites,
};

use super::calls::{MOST_MEMBERS, cycle_of, edges};
use super::facts::Facts;
use crate::context::{Context, one_token};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Ending {
    pub range: TokenRange,
    pub subject: Subject,
    /// `None` where no run gets there.
    pub outcome: Option<Outcome>,
    /// Whether the outcome holds only where buffers and hooks leave the members alone that it rests on.
    pub is_presumed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Subject {
    /// With its head.
    Cycle(Block),
    /// A loop whose rounds have been counted.
    Counted,
    Recursion,
}

#[salsa::tracked]
pub(super) fn endings_of<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Traced<Vec<Ending>> {
    Traced::of(db, || {
        let Some(context) = Context::new(db, program, function, Stage::Settled) else {
            return Vec::new();
        };
        let mut all = of_loops(&context);
        all.extend(of_recursion(&context));
        for ending in all.iter_mut().filter(|it| it.is_left_to_callers()) {
            // A precondition counts only where each call is held against it.
            if &*context.name().text == "main" || *has_unchecked_callers(db, program, function) {
                (ending.outcome, ending.is_presumed) = (Some(Outcome::Unknown), false);
            }
        }
        all
    })
}

impl Ending {
    pub fn is_left_to_callers(&self) -> bool {
        self.is_presumed
            || matches!(
                self.outcome,
                Some(Outcome::Requires(_) | Outcome::FollowsList(_))
            )
    }
}

pub(super) fn is_understood(context: &Context<'_>) -> bool {
    !context.is_doubtful && !context.ir.has_hidden_paths && !context.map.has_lost_control_flow
}

fn of_loops(context: &Context<'_>) -> Vec<Ending> {
    if context.map.loops.is_empty() && !has_cycle(context.ir) {
        return Vec::new();
    }
    let facts = Facts::of(context);
    let body = Body::new(context.ir, &facts);
    let (mut cycles, mut all): (Vec<&[Block]>, _) = (body.cycles().collect(), Vec::new());
    let is_reached = |block: &Block| context.analysis.reached.contains(block);
    for site in &context.map.loops {
        let head = body.block_of(site.marker);
        let cycle = cycles.extract_if(.., |it| Some(it[0]) == head).next();
        let known = context.analysis.loops.get(&site.marker);
        let mut subject = Subject::Cycle(head.unwrap_or(ambit_ir::Function::ENTRY));
        let outcome = match cycle {
            _ if !is_understood(context) => Some(Outcome::Unknown),
            // A jump into its body may have made another block the head.
            None if site.parts.is_none()
                && head.is_some_and(|head| body.cycles().any(|it| it.contains(&head))) =>
            {
                Some(Outcome::Unknown)
            }
            None => head.filter(is_reached).map(|_| Outcome::Ends(Vec::new())),
            Some(blocks) if !blocks.iter().any(is_reached) => None,
            Some(_) if known.is_some_and(|it| it.count.is_some() && !it.is_endless) => {
                subject = Subject::Counted;
                Some(Outcome::Ends(Vec::new()))
            }
            Some(blocks) => Some(
                match ambit_termination::of_loop(
                    &body,
                    blocks[0],
                    known.is_some_and(|it| it.is_endless),
                ) {
                    // Who writes `for (;;)` may mean it.
                    Outcome::NeverEnds
                    | Outcome::MayNotEnd(ambit_termination::Cause::NoExit, _)
                        if site.is_spelled_endless =>
                    {
                        Outcome::Unknown
                    }
                    outcome => outcome,
                },
            ),
        };
        all.push(Ending {
            range: one_token(site.keyword),
            subject,
            outcome,
            is_presumed: false,
        });
    }
    for blocks in cycles
        .into_iter()
        .filter(|it| body.can_repeat(it[0]) || !is_understood(context))
    {
        let outcome = if is_understood(context) {
            ambit_termination::of_loop(&body, blocks[0], false)
        } else {
            Outcome::Unknown
        };
        all.push(Ending {
            range: label_of(context, blocks),
            subject: Subject::Cycle(blocks[0]),
            outcome: Some(outcome),
            is_presumed: false,
        });
    }
    if is_understood(context) {
        presume(context, &mut all);
    }
    all
}

/// Tries the loops that are left again, with the presumed mod sets.
fn presume(context: &Context<'_>, endings: &mut [Ending]) {
    let is_open = |it: &Ending| it.outcome == Some(Outcome::Unknown);
    let reach = &sites(context.db, context.program, context.function).reach;
    if !endings.iter().any(is_open) || reach.values().all(|it| it.sure == it.presumed) {
        return;
    }
    let facts = Facts::presuming(context);
    let body = Body::new(context.ir, &facts);
    for ending in endings.iter_mut().filter(|it| is_open(it)) {
        if let Subject::Cycle(head) = ending.subject
            && let Some(outcome) = ambit_termination::without_evidence(&body, head)
        {
            (ending.outcome, ending.is_presumed) = (Some(outcome), true);
        }
    }
}

fn of_recursion(context: &Context<'_>) -> Option<Ending> {
    let Context {
        db,
        program,
        function,
        ..
    } = *context;
    let cycle = cycle_of(db, program, function);
    (!cycle.is_empty()).then_some(())?;
    let member = |&it| {
        let context = (cycle.len() <= MOST_MEMBERS)
            .then(|| Context::new(db, program, ambit_workspace::seen(it), Stage::Settled))?;
        context.filter(|own| is_understood(own) && is_reliable(db, program, it))
    };
    let contexts: Option<Vec<Context<'_>>> = cycle.iter().map(member).collect();
    let outcome = contexts.map_or(Outcome::Unknown, |contexts| {
        let facts: Vec<Facts<'_, '_>> = contexts.iter().map(Facts::of).collect();
        let members = contexts.iter().zip(&facts).map(|(own, facts)| Member {
            body: Body::new(own.ir, facts),
            calls: edges(db, program, own.function)
                .iter()
                .filter_map(|edge| {
                    Some((edge.call, cycle.iter().position(|&it| it == edge.callee)?))
                })
                .collect(),
        });
        ambit_termination::of_recursion(&members.collect::<Vec<_>>())
    });
    Some(Ending {
        range: name_of(context),
        subject: Subject::Recursion,
        outcome: Some(outcome),
        is_presumed: false,
    })
}

fn has_cycle(ir: &ambit_ir::Function) -> bool {
    let mut is_passed = ir.per_block::<bool>();
    reverse_postorder(ir).into_iter().any(|block| {
        is_passed[block] = true;
        ir.blocks[block]
            .exit
            .successors()
            .iter()
            .any(|&it| is_passed[it])
    })
}

/// The label before the first statement of a cycle, or else that statement's start.
fn label_of(context: &Context<'_>, blocks: &[Block]) -> TokenRange {
    let first = blocks
        .iter()
        .find_map(|&block| context.map.statements.iter().find(|it| it.block == block));
    first.map_or_else(
        || name_of(context),
        |it| {
            let start = it.range.start;
            one_token(if context.token(start.wrapping_sub(1)).text() == ":" {
                start - 2
            } else {
                start
            })
        },
    )
}

fn name_of(context: &Context<'_>) -> TokenRange {
    let name = context.function.name(context.db);
    one_token(
        context
            .tokens
            .iter()
            .position(|it| it.is(name))
            .unwrap_or(0) as u32,
    )
}
