//! The text form. Constants are written where they are used, and observations are left out.

use std::fmt::{self, Display, Formatter};

use crate::{Exit, Function, Graph, Op, Type, Value};

impl Display for Function {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let graph = Graph::of(self);
        for (block, data) in self
            .blocks
            .iter()
            .filter(|(block, _)| graph.is_reachable(*block))
        {
            match &data.phis[..] {
                [] => writeln!(f, "{block}:")?,
                phis => writeln!(f, "{block}({}):", self.list(phis))?,
            }
            for &value in &data.body {
                match self.op(value) {
                    Op::Int(_) | Op::Observe(..) => {}
                    op if self.ty(value) == Type::Opaque => writeln!(f, "  {}", self.describe(op))?,
                    op => writeln!(f, "  {value}: {} = {}", self.ty(value), self.describe(op))?,
                }
            }
            writeln!(f, "  {}", self.describe_exit(&data.exit))?;
        }
        Ok(())
    }
}

impl Function {
    /// The operation's name and fields as they are declared, with constants put in.
    fn describe(&self, op: &Op) -> String {
        let text = match op {
            Op::Float(bounds) => format!("Float({}, {})", bounds.low(), bounds.high()),
            // A record's hash would say nothing.
            Op::Load(access) | Op::Store(access, _) => format!("{op:?}").replace(
                &format!(", member: {:?}", access.member),
                &access
                    .member
                    .map_or(String::new(), |it| format!(", member: {}", it.index)),
            ),
            op => format!("{op:?}"),
        };
        let words = text
            .split_inclusive(|c: char| !c.is_alphanumeric())
            .map(|word| {
                let (name, rest) = word.split_at(word.trim_end_matches([',', ')', ' ', ']']).len());
                match op
                    .operands()
                    .iter()
                    .find(|operand| operand.to_string() == name)
                {
                    Some(&operand) => self.list(&[operand]) + rest,
                    None => word.to_owned(),
                }
            });
        words.collect()
    }

    fn describe_exit(&self, exit: &Exit) -> String {
        let operands = self.list(exit.operands());
        match exit {
            Exit::Jump(target, _) if operands.is_empty() => format!("jump {target}"),
            Exit::Jump(target, _) => format!("jump {target}({operands})"),
            Exit::Branch { yes, no, .. } => format!("branch {operands} ? {yes} : {no}"),
            Exit::Switch { cases, default, .. } => {
                let cases = cases
                    .iter()
                    .map(|it| format!("{}..{}: {}, ", it.low, it.high, it.target));
                format!(
                    "switch {operands} [{}else: {default}]",
                    cases.collect::<String>()
                )
            }
            Exit::Choice(targets) => format!("choice {targets:?}"),
            Exit::Return(_) => format!("return {operands}").trim_end().to_owned(),
            Exit::Stop => "stop".to_owned(),
        }
    }

    fn list(&self, values: &[Value]) -> String {
        let name = |&value: &Value| {
            self.constant(value)
                .map_or(value.to_string(), |it| it.to_string())
        };
        values.iter().map(name).collect::<Vec<_>>().join(", ")
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Type::Int(ty) => write!(f, "{}{}", if ty.signed { "i" } else { "u" }, ty.bits),
            Type::Float(ty) => write!(f, "{ty:?}"),
            Type::Pointer => f.write_str("ptr"),
            Type::Opaque => f.write_str("opaque"),
        }
    }
}
