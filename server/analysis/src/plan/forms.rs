//! Values that are another value, up to sign and a constant, in every run without undefined
//! behaviour. They share that value's place in an octagon and need none of their own.

use ambit_domains::{Int, Interval, Term};
use ambit_ir::{Affine, Block, Function, Op, Value};
use cranelift_entity::SecondaryMap;
use serde::{Deserialize, Serialize};

/// `±root + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Form {
    pub root: Value,
    pub negated: bool,
    pub offset: i128,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Forms {
    forms: Vec<Form>,
    /// Indices into those.
    of_value: SecondaryMap<Value, Option<u32>>,
}

impl Forms {
    /// `blocks` must have each definition before its uses.
    pub fn find(function: &Function, blocks: &[Block]) -> Forms {
        let mut forms = Forms {
            forms: Vec::new(),
            of_value: function.per_value(),
        };
        for &value in blocks
            .iter()
            .flat_map(|&block| &function.blocks[block].body)
        {
            if let Some(form) = forms.derive(function, value) {
                forms.of_value[value] = Some(forms.forms.len() as u32);
                forms.forms.push(form);
            }
        }
        forms
    }

    pub fn of(&self, value: Value) -> Form {
        let own = Form {
            root: value,
            negated: false,
            offset: 0,
        };
        self.of_value[value].map_or(own, |it| self.forms[it as usize])
    }

    pub fn root(&self, value: Value) -> Value {
        self.of_value[value].map_or(value, |it| self.forms[it as usize].root)
    }

    fn derive(&self, function: &Function, value: Value) -> Option<Form> {
        function.ty(value).as_int()?;
        let (operand, negated, offset) = match *function.op(value) {
            Op::Observe(_, held) => (held, false, 0),
            _ => {
                let step = function.affine(value).filter(Affine::is_exact)?;
                let (operand, factor) = step.only_term().filter(|it| it.1.abs() == 1)?;
                (operand, factor < 0, step.constant)
            }
        };
        let inner = if negated {
            -self.of(operand)
        } else {
            self.of(operand)
        };
        Some(Form {
            offset: inner.offset + offset,
            ..inner
        })
    }
}

impl Form {
    pub fn term(self) -> Term {
        Term {
            variable: self.root.as_u32(),
            negated: self.negated,
        }
    }

    /// The value, given its root.
    pub fn apply(self, root: &Int) -> Int {
        match (self.negated, self.offset) {
            (false, 0) => *root,
            (false, offset) => root.plus(&Int::exactly(offset)),
            (true, offset) => Int::exactly(offset).minus(root),
        }
    }

    /// The root, given the value.
    pub fn invert(self, value: &Int) -> Int {
        Form {
            offset: if self.negated {
                self.offset
            } else {
                -self.offset
            },
            ..self
        }
        .apply(value)
    }

    /// What the offsets add to the sum of two forms.
    pub fn offsets(self, other: Form) -> Interval {
        Interval::exactly(self.offset + other.offset)
    }
}

impl std::ops::Neg for Form {
    type Output = Form;

    fn neg(self) -> Form {
        Form {
            root: self.root,
            negated: !self.negated,
            offset: -self.offset,
        }
    }
}
