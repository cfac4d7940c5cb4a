//! Formulas in negation normal form.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Formula<A> {
    Constant(bool),
    /// An atom, and whether it is said to be true.
    Literal(A, bool),
    /// Of two or more, none of which is a constant or of its own kind.
    All(Vec<Formula<A>>),
    Any(Vec<Formula<A>>),
}

impl<A: Clone + PartialEq> Formula<A> {
    pub const TRUE: Self = Formula::Constant(true);

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Formula::connect(true, parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Formula::connect(false, parts)
    }

    pub fn negated(&self) -> Self {
        match self {
            Formula::Constant(truth) => Formula::Constant(!truth),
            Formula::Literal(atom, truth) => Formula::Literal(atom.clone(), !truth),
            Formula::All(parts) => Formula::Any(parts.iter().map(Self::negated).collect()),
            Formula::Any(parts) => Formula::All(parts.iter().map(Self::negated).collect()),
        }
    }

    /// Its literals, from left to right.
    pub fn leaves(&self) -> Vec<(&A, bool)> {
        match self {
            Formula::Constant(_) => Vec::new(),
            Formula::Literal(atom, truth) => vec![(atom, *truth)],
            Formula::All(parts) | Formula::Any(parts) => {
                parts.iter().flat_map(Self::leaves).collect()
            }
        }
    }

    /// The formulas that it is the conjunction of.
    pub fn conjuncts(&self) -> &[Self] {
        match self {
            Formula::Constant(true) => &[],
            Formula::All(parts) => parts,
            only => std::slice::from_ref(only),
        }
    }

    /// Replaces each literal, from left to right.
    pub fn substitute<B: Clone + PartialEq>(
        &self,
        replace: &mut impl FnMut(&A, bool) -> Formula<B>,
    ) -> Formula<B> {
        match self {
            Formula::Constant(truth) => Formula::Constant(*truth),
            Formula::Literal(atom, truth) => replace(atom, *truth),
            Formula::All(parts) | Formula::Any(parts) => {
                let parts: Vec<_> = parts.iter().map(|it| it.substitute(replace)).collect();
                Formula::connect(matches!(self, Formula::All(_)), parts)
            }
        }
    }

    pub fn holds(&self, is_true: &impl Fn(&A) -> bool) -> bool {
        match self {
            Formula::Constant(truth) => *truth,
            Formula::Literal(atom, truth) => is_true(atom) == *truth,
            Formula::All(parts) => parts.iter().all(|it| it.holds(is_true)),
            Formula::Any(parts) => parts.iter().any(|it| it.holds(is_true)),
        }
    }

    pub(crate) fn connect(is_all: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept: Vec<Self> = Vec::new();
        for part in parts {
            let inner = match (part, is_all) {
                (Formula::All(inner), true) | (Formula::Any(inner), false) => inner,
                (part, _) => vec![part],
            };
            for part in inner {
                match part {
                    Formula::Constant(truth) if truth == is_all => {}
                    Formula::Constant(_) => return part,
                    Formula::Literal(..) if kept.contains(&part.negated()) => {
                        return Formula::Constant(!is_all);
                    }
                    _ if kept.contains(&part) => {}
                    _ => kept.push(part),
                }
            }
        }
        match (kept.len(), is_all) {
            (..=1, _) => kept.pop().unwrap_or(Formula::Constant(is_all)),
            (_, true) => Formula::All(kept),
            (_, false) => Formula::Any(kept),
        }
    }
}
