//! Statements and blocks, and what becomes of one that is half-typed.

mod control;
mod loop_sites;

use ambit_ir::Op;
use ambit_preprocess::{Token, TokenKind, sym};
use ambit_syntax::{Field, Kind, Node};

use crate::annotations::Clause;
use crate::emit::{Operand, Purpose};
use crate::lowerer::Lowerer;
use crate::source_map::Statement;
use crate::types::Type;

impl Lowerer<'_> {
    pub fn statement(&mut self, node: Node<'_>) {
        self.annotated_statement(node, Vec::new());
    }

    /// `clauses` are those of the loop that it is or holds.
    fn annotated_statement<'t>(&mut self, node: Node<'t>, mut clauses: Vec<Clause<'t>>) {
        let is_label = matches!(
            node.kind(),
            Kind::NamedLabel | Kind::CaseLabel | Kind::DefaultLabel
        );
        if !is_label && node.kind() != Kind::LabeledStatement {
            self.note_statement(node);
        }
        if is_broken(node) {
            return self.broken_statement(node);
        }
        clauses.extend(self.annotations(node));
        match node.kind() {
            Kind::CompoundStatement => self.block(node, |it| {
                node.children().for_each(|child| it.statement(child))
            }),
            Kind::LabeledStatement => node.children().for_each(|child| self.statement(child)),
            Kind::AttributedStatement => {
                if let Some(body) = node.field(Field::Body) {
                    self.annotated_statement(body, clauses)
                }
            }
            Kind::ExpressionStatement => node.children().for_each(|child| _ = self.value(child)),
            Kind::Declaration => self.declaration(node),
            Kind::IfStatement => self.implicit_block(node, |it| it.if_statement(node)),
            Kind::WhileStatement | Kind::DoStatement | Kind::ForStatement => {
                self.loop_statement(node, &clauses)
            }
            Kind::SwitchStatement => self.implicit_block(node, |it| it.switch_statement(node)),
            Kind::CaseLabel | Kind::DefaultLabel => self.case_label(node),
            Kind::NamedLabel => self.jumps.named_label(&mut self.ir, node),
            Kind::LocalLabels => self.jumps.local_labels(&mut self.ir, node),
            Kind::GotoStatement => self.goto_statement(node),
            Kind::BreakStatement | Kind::ContinueStatement => {
                self.jumps.break_or_continue(&mut self.ir, node)
            }
            Kind::ReturnStatement => self.return_statement(node),
            Kind::AsmStatement => self.asm_statement(node),
            Kind::FunctionDefinition => self.nested_function(node),
            _ => {}
        }
        // No statement follows to show that runs get into the block.
        if is_label && node.next_token().is(sym::CLOSE_BRACE) {
            self.note_statement(node);
        }
    }

    /// `({ ... })`, whose value is that of its last statement.
    pub fn statement_expression(&mut self, body: Node<'_>) -> Operand {
        let last = body
            .children()
            .last()
            .filter(|last| last.kind() == Kind::ExpressionStatement);
        let was_open = std::mem::replace(&mut self.body.is_open, true);
        let outer_start = self.ir.sequencing.start.take();
        let outer_lifetime = self.ir.lifetimes.nesting.len();
        let result = self.block(body, |it| {
            let count = body.children().count() - usize::from(last.is_some());
            body.children()
                .take(count)
                .for_each(|child| it.statement(child));
            let value = last
                .and_then(|last| last.children().next())
                .map(|last| it.value(last))?;
            // A struct must outlive the block that made it.
            Some(if value.ty.is_record() {
                it.ir
                    .copy_into_lifetime(outer_lifetime, value, body.range())
            } else {
                value
            })
        });
        (self.body.is_open, self.ir.sequencing.start) = (was_open, outer_start);
        result.unwrap_or_else(|| self.ir.unknown(Type::VOID))
    }

    /// Inline assembly writes its outputs, and may do anything to what its operands reach.
    fn asm_statement(&mut self, node: Node<'_>) {
        let (mut reached, mut outputs, mut labels) = (Vec::new(), Vec::new(), Vec::new());
        for (section, list) in node.children_of_kind(Kind::AsmSection).enumerate() {
            labels.extend(list.children_of_kind(Kind::Identifier));
            for operand in list.children_of_kind(Kind::AsmOperand) {
                let constraint = operand
                    .field(Field::Name)
                    .map_or("", |name| name.first_token().text());
                let is_in_memory =
                    constraint.contains(['m', 'o', 'Q']) && !constraint.contains(['r', 'i']);
                match operand.field(Field::Value) {
                    Some(output) if section == 0 => {
                        let place = self.place(output, Purpose::Value);
                        reached
                            .extend(constraint.contains('+').then(|| self.ir.read(&place).value));
                        reached.extend(is_in_memory.then(|| self.ir.address_of(&place).value));
                        outputs.push(place);
                    }
                    Some(input) if is_in_memory => {
                        let place = self.place(input, Purpose::Address);
                        reached.push(self.ir.address_of(&place).value);
                    }
                    Some(input) => reached.push(self.value(input).value),
                    None => {}
                }
            }
        }
        let assembly = self.ir.function().values.next_key();
        self.ir.map.flows.has_assembly = true;
        self.ir.effect(Op::Havoc(reached));
        let template = node
            .tokens()
            .iter()
            .take_while(|it| !it.is(sym::COLON))
            .filter(|it| it.kind == TokenKind::String);
        self.ir
            .map
            .assembly
            .push((assembly, template.map(|it| it.text()).collect()));
        for place in outputs {
            let any = self.ir.computed(Op::Unknown, &[assembly], Type::UNKNOWN);
            self.ir.write(&place, any, place.range);
        }
        if !labels.is_empty() {
            self.jumps.maybe_goto(&mut self.ir, &labels);
        }
    }

    /// A statement with a syntax error. Where it may hide a jump, a label or a declaration, the
    /// code around it cannot be trusted either.
    fn broken_statement(&mut self, node: Node<'_>) {
        let hides_structure = |token: &Token| {
            let is_harmless = matches!(token.symbol, sym::SIZEOF | sym::RETURN);
            (token.kind == TokenKind::Keyword && !is_harmless)
                || matches!(
                    token.symbol,
                    sym::OPEN_BRACE | sym::CLOSE_BRACE | sym::COLON
                )
        };
        let declares = node.descendants().any(|it| it.kind() == Kind::TypedefName);
        if declares || node.tokens().iter().any(hides_structure) {
            self.ir.distrust_control_flow();
        }
        self.havoc_named(node);
        if let Some(declared) = node
            .child_of_kind(Kind::InitDeclarator)
            .filter(|_| node.kind() == Kind::Declaration)
        {
            let name = declared
                .descendants()
                .find(|it| it.kind() == Kind::Identifier);
            name.into_iter()
                .for_each(|name| _ = self.local(name, Type::UNKNOWN, None, true));
        }
    }

    /// GNU C's nested functions can reach every variable, and jump out, from any call.
    fn nested_function(&mut self, node: Node<'_>) {
        self.ir
            .lose_control_flow(node.range().start, "nested functions are not understood");
        self.declare_function(node);
    }

    fn note_statement(&mut self, node: Node<'_>) {
        if self.ir.is_evaluated() {
            let block = self.ir.builder.current();
            self.ir.map.statements.push(Statement {
                range: node.range(),
                block,
            });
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
