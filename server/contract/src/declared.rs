//! The contract that a function's author has written, in annotations and attributes.

use std::sync::Arc;

use ambit_codec::Word;
use ambit_ir::Type;
use serde::{Deserialize, Serialize};

use crate::{Form, Predicate, Region, Term};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Declared {
    pub requires: Vec<Stated>,
    pub ensures: Vec<Stated>,
    pub assigns: Option<Assigns>,
    /// The parameters that are `restrict`, each with whether it may be written through.
    pub restricted: Vec<(u32, bool)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stated {
    pub predicate: Predicate,
    pub source: Source,
}

/// All that a call may write, but for memory that the callee makes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Assigns {
    pub regions: Vec<Region>,
    /// The pointers whose objects it may free.
    pub frees: Vec<Term>,
    pub source: Source,
}

/// What a clause was made from. Its text finds it again in the declarations of that name.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Source {
    pub stated_as: StatedAs,
    /// The function, the invariant or the member.
    #[serde(with = "ambit_codec::word")]
    pub owner: Word,
    pub text: Arc<str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum StatedAs {
    Requires,
    Ensures,
    Assigns,
    Attribute,
    Invariant,
}

impl Declared {
    pub fn is_empty(&self) -> bool {
        *self == Declared::default()
    }

    /// Adds what another declaration of the function says.
    pub fn add(&mut self, other: &Declared) {
        for (own, more) in [
            (&mut self.requires, &other.requires),
            (&mut self.ensures, &other.ensures),
        ] {
            for stated in more {
                own.extend(
                    own.iter()
                        .all(|it| it.predicate != stated.predicate)
                        .then(|| stated.clone()),
                );
            }
        }
        // Each list is true by itself.
        self.assigns = self.assigns.take().or_else(|| other.assigns.clone());
        if self.restricted.is_empty() {
            self.restricted.clone_from(&other.restricted);
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let clauses = self
            .requires
            .iter()
            .chain(&self.ensures)
            .flat_map(|it| it.predicate.terms());
        clauses
            .chain(
                self.assigns
                    .iter()
                    .flat_map(|it| &it.regions)
                    .flat_map(Region::terms),
            )
            .chain(self.assigns.iter().flat_map(|it| &it.frees))
    }

    /// The parameters that it names, and under `None` the result.
    pub fn signature(&self) -> Vec<(Option<u32>, Type)> {
        let mut all = Vec::from_iter(self.restricted.iter().map(|it| (Some(it.0), Type::Pointer)));
        for term in self.terms() {
            term.walk(&mut |it| {
                let named = match *it.form {
                    Form::Parameter(index) => (Some(index), it.ty),
                    Form::Result => (None, it.ty),
                    _ => return,
                };
                all.extend((!all.contains(&named)).then_some(named));
            });
        }
        all
    }
}
