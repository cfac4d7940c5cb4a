//! Statements and blocks.

use ambit_ir::{Exit, Op};
use ambit_preprocess::sym;
use ambit_syntax::{Field, Kind, Node};

use crate::Statement;
use crate::lowerer::{Lowerer, Mode, Operand};
use crate::places::Purpose;
use crate::types::Type;

impl Lowerer<'_> {
    pub fn statement(&mut self, node: Node<'_>) {
        let is_label =
            matches!(node.kind(), Kind::NamedLabel | Kind::CaseLabel | Kind::DefaultLabel);
        if self.mode == Mode::Evaluated && !is_label && node.kind() != Kind::LabeledStatement {
            self.map
                .statements
                .push(Statement { range: node.range(), block: self.builder.current() });
        }
        if is_broken(node) {
            return self.broken_statement(node);
        }
        self.annotations(node, false);
        match node.kind() {
            Kind::CompoundStatement => {
                self.block(node, |it| node.children().for_each(|child| it.statement(child)))
            }
            Kind::LabeledStatement => node.children().for_each(|child| self.statement(child)),
            Kind::AttributedStatement => {
                node.field(Field::Body).into_iter().for_each(|it| self.statement(it))
            }
            Kind::ExpressionStatement => node.children().for_each(|child| _ = self.value(child)),
            Kind::Declaration => self.declaration(node),
            Kind::IfStatement => self.implicit_block(node, |it| it.if_statement(node)),
            Kind::WhileStatement | Kind::DoStatement | Kind::ForStatement => {
                self.loop_statement(node)
            }
            Kind::SwitchStatement => self.implicit_block(node, |it| it.switch_statement(node)),
            Kind::CaseLabel | Kind::DefaultLabel => self.case_label(node),
            Kind::NamedLabel => self.named_label(node),
            Kind::LocalLabels => self.local_labels(node),
            Kind::GotoStatement => self.goto_statement(node),
            Kind::BreakStatement | Kind::ContinueStatement => self.leave_construct(node),
            Kind::ReturnStatement => self.return_statement(node),
            Kind::AsmStatement => self.asm_statement(node),
            Kind::FunctionDefinition => self.nested_function(node),
            _ => {}
        }
        // No statement follows to show that runs get into the block.
        if is_label && self.mode == Mode::Evaluated && node.next_token().is(sym::CLOSE_BRACE) {
            self.map
                .statements
                .push(Statement { range: node.range(), block: self.builder.current() });
        }
    }

    /// `({ ... })`, whose value is that of its last statement.
    pub fn statement_expression(&mut self, body: Node<'_>) -> Operand {
        let last = body.children().last().filter(|last| last.kind() == Kind::ExpressionStatement);
        let was_open = std::mem::replace(&mut self.body.is_open, true);
        let outer_start = self.body.order.start.take();
        let outer_lifetime = self.body.jumps.innermost_lifetime();
        let result = self.block(body, |it| {
            let count = body.children().count() - usize::from(last.is_some());
            body.children().take(count).for_each(|child| it.statement(child));
            let value = last.and_then(|last| last.children().next()).map(|last| it.value(last))?;
            // A struct must outlive the block that made it.
            Some(if value.ty.is_record() {
                it.copy_into_lifetime(outer_lifetime, value, body.range())
            } else {
                value
            })
        });
        (self.body.is_open, self.body.order.start) = (was_open, outer_start);
        result.unwrap_or_else(|| self.unknown(Type::VOID))
    }

    fn if_statement(&mut self, node: Node<'_>) {
        let arms = [node.field(Field::Body), node.field(Field::Alternative)];
        let (fork, end) = (self.fork(node.child(0), arms), self.builder.block());
        for (block, arm) in [fork.yes, fork.no].into_iter().zip(arms) {
            self.builder.switch_to(block);
            arm.into_iter().for_each(|arm| self.implicit_block(arm, |it| it.statement(arm)));
            self.builder.jump(end);
        }
        self.builder.switch_to(end);
    }

    fn return_statement(&mut self, node: Node<'_>) {
        let value = node.children().next().map(|child| (self.value(child), child.range()));
        let result = match (value, self.body.result.clone()) {
            (Some((value, range)), Some(ty)) if !ty.is_void() => {
                Some((self.convert(value, &ty, range), range))
            }
            _ => None,
        };
        let returned = match (result, self.body.result_slot.clone()) {
            (Some((value, range)), Some(slot)) => {
                self.write(&slot, value, range);
                None
            }
            (result, _) => result.map(|(value, _)| value.value),
        };
        if let (Some(pointer), Some(written)) = (returned, node.children().next())
            && (self.names_local_object(pointer) || self.may_have_freed(pointer))
        {
            self.check_returned_pointer(pointer, written.range());
        }
        self.leave_function(returned, node);
    }

    /// Inline assembly writes its outputs, and may do anything to what its operands reach.
    fn asm_statement(&mut self, node: Node<'_>) {
        let (mut reached, mut outputs, mut labels) = (Vec::new(), Vec::new(), Vec::new());
        for (section, list) in node.children_of_kind(Kind::AsmSection).enumerate() {
            labels.extend(list.children_of_kind(Kind::Identifier));
            for operand in list.children_of_kind(Kind::AsmOperand) {
                let constraint =
                    operand.field(Field::Name).map_or("", |name| name.first_token().text());
                let is_in_memory =
                    constraint.contains(['m', 'o', 'Q']) && !constraint.contains(['r', 'i']);
                match operand.field(Field::Value) {
                    Some(output) if section == 0 => {
                        let place = self.place(output, Purpose::Value);
                        reached.extend(constraint.contains('+').then(|| self.read(&place).value));
                        reached.extend(is_in_memory.then(|| self.address_of(&place).value));
                        outputs.push(place);
                    }
                    Some(input) if is_in_memory => {
                        let place = self.place(input, Purpose::Address);
                        reached.push(self.address_of(&place).value);
                    }
                    Some(input) => reached.push(self.value(input).value),
                    None => {}
                }
            }
        }
        self.effect(Op::Havoc(reached));
        for place in outputs {
            let any = self.unknown(Type::UNKNOWN);
            self.write(&place, any, place.range);
        }
        if !labels.is_empty() {
            self.maybe_goto(&labels);
        }
    }

    /// Ends the current block, and goes on where no run gets.
    pub fn stop(&mut self, exit: Exit, cause: Node<'_>) {
        self.builder.exit(exit);
        let dead = self.builder.block();
        self.builder.switch_to(dead);
        if !crate::conditions::is_plain(cause.first_token()) {
            self.map.excused.push(dead);
        }
    }
}

/// Whether a statement has a syntax error of its own, outside the statements that it holds.
fn is_broken(node: Node<'_>) -> bool {
    let holds_statements = |child: Node<'_>| {
        [Field::Body, Field::Alternative]
            .iter()
            .any(|&it| node.field(it).is_some_and(|it| it.range() == child.range()))
            && child.kind() != Kind::Error
    };
    match node.kind() {
        _ if !node.has_error() => false,
        Kind::CompoundStatement | Kind::LabeledStatement => false,
        Kind::Error => true,
        _ => {
            let mut faulty = node.children().filter(|child| child.has_error()).peekable();
            faulty.peek().is_none() || !faulty.all(holds_statements)
        }
    }
}
