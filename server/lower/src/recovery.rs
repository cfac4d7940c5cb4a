//! What becomes of code that is half-typed or not understood: it may do anything to what it names.

use std::sync::Arc;

use ambit_ir::{Op, Value};
use ambit_preprocess::{Symbol, Token, TokenKind, sym};
use ambit_syntax::{DEEPEST_NESTING, Item, Kind, Node, SyntaxError, Tree};

use crate::lowerer::{Lowerer, Mode};
use crate::scopes::{Entity, Home};
use crate::types::Type;
use crate::{Doubt, DoubtKind};

impl Doubt {
    pub(crate) fn syntax(error: SyntaxError, tokens: &[Token]) -> Doubt {
        let token = tokens[error.token as usize].symbol;
        let message = match error.missing {
            Some(missing) if missing.chars().all(char::is_alphabetic) => {
                format!("syntax error: something is missing after `{token}`; complete it")
            }
            Some(missing) => {
                format!("syntax error: `{missing}` is missing after `{token}`; add it")
            }
            None => format!(
                "syntax error at `{token}`; complete the code, or define any macro that it needs"
            ),
        };
        Doubt { token: error.token, kind: DoubtKind::Syntax, message }
    }

    pub(crate) fn too_deep(token: u32) -> Doubt {
        let message = format!(
            "this nests more than {DEEPEST_NESTING} levels deep, which is past Ambit's limit; split it"
        );
        Doubt { token, kind: DoubtKind::Syntax, message }
    }
}

impl Lowerer<'_> {
    /// Declares the names of an item that did not parse, with nothing known of them.
    pub fn unparsed_item(&mut self, item: &Item, tree: Option<&Tree<'_>>) {
        let error = tree.and_then(|tree| Some(Doubt::syntax(tree.error()?, tree.tokens)));
        self.doubt = Some(error.unwrap_or(Doubt::too_deep(0)));
        let is_typedef = item.interface().iter().any(|token| token.is(sym::TYPEDEF));
        for &name in &item.names.ordinary {
            // A name in a half-typed line is more likely a use than a new declaration.
            if self.file.entity(name, self.position).is_none() {
                let is_type =
                    is_typedef && item.names.first.is_some_and(|first| item.tokens[first].is(name));
                let unknown = Entity::Enumerator(None, self.target.int());
                self.declare(name, if is_type { Entity::Typedef(Type::UNKNOWN) } else { unknown });
            }
        }
    }

    /// A statement with a syntax error. Where it may hide a jump, a label or a declaration, the
    /// code around it cannot be trusted either.
    pub fn broken_statement(&mut self, node: Node<'_>) {
        let hides_structure = |token: &Token| {
            let is_harmless = matches!(token.symbol, sym::SIZEOF | sym::RETURN);
            (token.kind == TokenKind::Keyword && !is_harmless)
                || matches!(token.symbol, sym::OPEN_BRACE | sym::CLOSE_BRACE | sym::COLON)
        };
        let declares = node.descendants().any(|it| it.kind() == Kind::TypedefName);
        if declares || node.tokens().iter().any(hides_structure) {
            self.body.to_demote.add_all();
            self.body.has_lost_control_flow = true;
        }
        self.havoc_named(node);
        if let Some(declared) =
            node.child_of_kind(Kind::InitDeclarator).filter(|_| node.kind() == Kind::Declaration)
        {
            let name = declared.descendants().find(|it| it.kind() == Kind::Identifier);
            name.into_iter().for_each(|name| _ = self.local(name, Type::UNKNOWN, None, true));
        }
    }

    /// GNU C's nested functions can reach every variable, and jump out, from any call.
    pub fn nested_function(&mut self, node: Node<'_>) {
        self.lose_control_flow(node, "nested functions are not understood");
        self.heading(node);
    }

    pub fn lose_control_flow(&mut self, node: Node<'_>, cause: &str) {
        self.lose_control_flow_at(node.range().start, cause);
    }

    pub fn lose_control_flow_at(&mut self, token: u32, cause: &str) {
        let message = format!("{cause}, so the function's variables count as unknown; rewrite it");
        self.add_doubt(DoubtKind::Unsupported, token, message);
        self.body.to_demote.add_all();
        self.body.has_lost_control_flow = true;
    }

    /// Lets anything happen to the variables that `node` names, and to all that they reach.
    pub fn havoc_named(&mut self, node: Node<'_>) {
        // A macro from a missing header may hide the `&`.
        let takes_address =
            self.file.lacks_headers || node.tokens().iter().any(|token| token.is(sym::AMPERSAND));
        let mut reached: Vec<Value> = Vec::new();
        for (name, local) in self.named_locals(node) {
            match local.home {
                Home::Object(object) => {
                    reached.push(self.builder.emit(Op::Address(object), ambit_ir::Type::Pointer))
                }
                Home::Variable(variable) => {
                    reached.push(self.builder.read(variable));
                    let any = self.unknown(local.ty.clone());
                    self.builder.write(variable, any.value);
                    self.set_written_flag(variable, true);
                    self.body.order.note_write(variable);
                    if takes_address && self.mode == Mode::Evaluated {
                        self.body.to_demote.add(name);
                    }
                }
            }
        }
        self.effect(Op::Havoc(reached));
    }

    fn named_locals(&self, node: Node<'_>) -> Vec<(Symbol, Arc<crate::scopes::Local>)> {
        let names = node.tokens().iter().filter(|token| token.is_identifier());
        let locals = names.filter_map(|token| match self.entity(token.symbol)? {
            Entity::Local(local) => Some((token.symbol, local)),
            _ => None,
        });
        locals.collect()
    }
}
