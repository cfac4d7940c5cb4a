//! Selection, iteration and jump statements.

use ambit_ir::{self as ir, Exit, Op};
use ambit_preprocess::sym;
use ambit_syntax::{Field, Kind, Node, TokenRange};

use super::loop_sites::{loop_parts, observe_loop};
use crate::annotations::Clause;
use crate::emit::Mode;
use crate::jumps::Switch;
use crate::lowerer::Lowerer;
use crate::provenance::is_user_written;
use crate::source_map::LoopSite;

impl Lowerer<'_> {
    pub fn if_statement(&mut self, node: Node<'_>) {
        let arms = [node.field(Field::Body), node.field(Field::Alternative)];
        let (fork, end) = (self.fork(node.child(0), arms), self.ir.builder.block());
        for (block, arm) in [fork.yes, fork.no].into_iter().zip(arms) {
            self.ir.builder.switch_to(block);
            arm.into_iter()
                .for_each(|arm| self.implicit_block(arm, |it| it.statement(arm)));
            self.ir.builder.jump(end);
        }
        self.ir.builder.switch_to(end);
    }

    pub fn switch_statement(&mut self, node: Node<'_>) {
        let tested = self.value(node.child(0));
        let tested = self.ir.promote(tested, node.child(0).range());
        let (head, inside, end) = (
            self.ir.builder.current(),
            self.ir.builder.block(),
            self.ir.builder.block(),
        );
        let (ty, nesting) = (
            self.ir.ir_type(&tested.ty).as_int(),
            self.ir.lifetimes.nesting.clone(),
        );
        self.jumps.switches.push(Switch::new(ty, nesting));
        self.ir.builder.switch_to(inside);
        self.ir.map.excused.push(inside);
        self.breakable(end, None, |it| {
            node.field(Field::Body)
                .into_iter()
                .for_each(|body| it.statement(body))
        });
        self.ir.builder.jump(end);

        let Some(Switch {
            cases,
            default,
            is_exact,
            ..
        }) = self.jumps.switches.pop()
        else {
            return;
        };
        let (targets, default) = (cases.iter().map(|case| case.target), default.unwrap_or(end));
        if self.ir.constant(&tested).is_some()
            || !node.child(0).tokens().iter().all(is_user_written)
        {
            self.ir.map.excused.extend(targets.clone());
        }
        // A `default` that cannot be reached is a precaution, not a mistake.
        self.ir.map.excused.push(default);
        self.ir
            .map
            .flows
            .choices
            .extend((!is_exact).then_some((head, tested.value)));
        self.ir.builder.switch_to(head);
        self.ir.builder.exit(match is_exact {
            true => Exit::Switch {
                value: tested.value,
                cases,
                default,
            },
            false => Exit::Choice(targets.chain([default]).collect()),
        });
        self.ir.builder.switch_to(end);
    }

    pub fn case_label(&mut self, node: Node<'_>) {
        let bounds: Option<Vec<i128>> = node
            .children()
            .map(|bound| self.required_constant(bound))
            .collect();
        let (target, joined) = (self.ir.builder.block(), self.ir.builder.block());
        let Some(switch) = self.jumps.switches.last_mut() else {
            let cause = "this label is outside any switch";
            return self.ir.lose_control_flow(node.range().start, cause);
        };
        match node.kind() {
            Kind::DefaultLabel => switch.add_default(target),
            _ => switch.add_case(bounds.as_deref(), target),
        }
        let from = switch.nesting.clone();
        self.jumps.enter_from(&self.ir, target, from);
        for block in [self.ir.builder.current(), target] {
            self.ir.builder.switch_to(block);
            self.ir.builder.jump(joined);
        }
        self.ir.builder.switch_to(joined);
    }

    pub fn loop_statement(&mut self, node: Node<'_>, clauses: &[Clause<'_>]) {
        let unroll = self.body.unroll.take();
        self.block(node, |it| {
            let before_start = it.ir.map.accesses.len();
            if let Some(start) = node.field(Field::Start) {
                it.statement(start);
            }
            it.iteration(node, unroll, clauses, before_start);
        });
    }

    pub fn goto_statement(&mut self, node: Node<'_>) {
        match node.field(Field::Value) {
            _ if !self.ir.is_evaluated() => self.ir.stop(Exit::Stop, node),
            Some(address) => {
                let target = self.value(address).value;
                self.ir
                    .map
                    .flows
                    .choices
                    .insert(self.ir.builder.current(), target);
                self.jumps.computed_goto(&mut self.ir, node);
            }
            None => self.jumps.goto(&mut self.ir, node),
        }
    }

    pub fn return_statement(&mut self, node: Node<'_>) {
        let value = node
            .children()
            .next()
            .map(|child| (self.value(child), child.range()));
        let result = match (value, self.body.result.clone()) {
            (Some((value, range)), Some(ty)) if !ty.is_void() => {
                Some((self.ir.convert(value, &ty, range), range))
            }
            _ => None,
        };
        let returned = match (result, self.body.result_slot.clone()) {
            (Some((value, range)), Some(slot)) => {
                self.ir.write(&slot, value, range);
                None
            }
            (result, _) => result.map(|(value, _)| value.value),
        };
        if let (Some(pointer), Some(written)) = (returned, node.children().next()) {
            self.ir.check_returned_pointer(pointer, written.range());
        }
        self.jumps.leave_function(&mut self.ir, returned, node);
    }

    fn iteration(
        &mut self,
        node: Node<'_>,
        unroll: Option<(u32, TokenRange)>,
        clauses: &[Clause<'_>],
        before_start: usize,
    ) {
        let [test, top, first, step, end] = [(); 5].map(|()| self.ir.builder.block());
        let (condition, body) = (node.field(Field::Condition), node.field(Field::Body));
        let earlier_accesses = self.ir.map.accesses.len();
        let head = if node.kind() == Kind::DoStatement {
            top
        } else {
            test
        };
        let clauses = self.enter_loop(clauses);
        self.ir.fall_into(head);
        let marker = self
            .ir
            .builder
            .emit(Op::Loop(unroll.map_or(0, |it| it.0)), ir::Type::Opaque);
        self.assume_invariants(&clauses);
        self.ir.builder.switch_to(test);
        let mut constant = Some(true);
        match condition.map(|condition| self.fork(condition, [None, None])) {
            Some(fork) => {
                constant = fork.constant;
                for (from, to) in [(fork.yes, top), (fork.no, end)] {
                    self.ir.builder.switch_to(from);
                    if to == head {
                        self.end_round(&clauses);
                    }
                    self.ir.builder.jump(to);
                }
            }
            None => self.ir.builder.jump(top),
        }

        self.ir.builder.switch_to(top);
        self.ir.fall_into(first);
        self.breakable(end, Some(step), |it| {
            body.into_iter()
                .for_each(|body| it.implicit_block(body, |it| it.statement(body)))
        });
        self.ir.fall_into(step);
        if let Some(step) = node.field(Field::Step) {
            self.value(step);
        }
        self.check_assigned_variables(&clauses, earlier_accesses);
        if head == test {
            self.end_round(&clauses);
        }
        self.ir.builder.jump(test);

        if let (Some(body), true, Mode::Evaluated) = (body, constant != Some(false), self.ir.mode) {
            let opening = body.range().start - u32::from(body.symbol() != sym::OPEN_BRACE);
            self.ir.builder.switch_to(top);
            self.ir.effect(Op::Round(marker));
            let variables = observe_loop(self, before_start..earlier_accesses);
            let condition = condition.map(Node::range);
            self.ir.map.loops.push(LoopSite {
                keyword: node.range().start,
                opening,
                condition,
                variables,
                marker,
                unroll: unroll.map(|it| it.1),
                is_spelled_endless: constant.is_some(),
                range: node.range(),
                parts: loop_parts(node, body),
            });
        }
        self.ir.builder.switch_to(end);
    }
}
