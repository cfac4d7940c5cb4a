//! A test for null or zero shows that its author believes the value can be that. One in a macro, or in
//! a macro's argument, shows nothing: it may be there for other users (Dillig, 2011, 2.3).

use ambit_ir::{Comparison, Op, Type, Value};
use ambit_preprocess::{Flags, Token};
use ambit_syntax::{Kind, Node};

use crate::lowerer::{Lowerer, Mode};

impl Lowerer<'_> {
    /// For a value that is branched on.
    pub fn note_truth_test(&mut self, node: Node<'_>, value: Value) {
        if !matches!(self.builder.function().op(value), Op::Compare(..))
            && is_own(node.first_token())
            && is_own(node.next_token())
        {
            self.believe(node, value);
        }
    }

    /// For any expression, which may be `a == 0` or `a != 0`.
    pub fn note_comparison(&mut self, node: Node<'_>, value: Value) {
        let function = self.builder.function();
        if let Op::Compare(Comparison::Equal | Comparison::NotEqual, a, b) = *function.op(value)
            && node.kind() == Kind::BinaryExpression
            && is_own(node.child(0).next_token())
            && let Some((tested, _)) =
                [(a, b), (b, a)].into_iter().find(|it| function.constant(it.1) == Some(0))
        {
            self.believe(node, tested);
        }
    }

    fn believe(&mut self, node: Node<'_>, value: Value) {
        let function = self.builder.function();
        let matters = function.ty(value) == Type::Pointer
            || (function.ty(value).as_int().is_some() && self.body.divides);
        if matters
            && self.mode == Mode::Evaluated
            && !self.body.in_annotation
            && function.constant(value).is_none()
        {
            let observation = self.observe(value);
            self.builder.function_mut().beliefs.push(observation);
            self.map.beliefs.insert(observation, node.range());
        }
    }
}

fn is_own(token: &Token) -> bool {
    token.is_spelled_in_place() && !token.flags.contains(Flags::IN_ARGUMENT)
}
