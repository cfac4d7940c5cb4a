//! What an annotation can say. Negations stand only before terms.

use ambit_ir::{Comparison, Type};
use serde::{Deserialize, Serialize};

use crate::{Form, Term};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Predicate {
    /// That a comparison has an outcome.
    Is(Term, bool),
    All(Vec<Predicate>),
    /// At most one of the parts is not plain.
    Any(Vec<Predicate>),
    Memory(Memory, Region),
    Separated(Box<[Region; 2]>),
    /// For each value of the name with this number, from one bound to the other.
    ForAll {
        name: usize,
        bounds: Box<[Term; 2]>,
        body: Box<Predicate>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Memory {
    Readable,
    Writable,
    Initialized,
    /// Its start is that of a living allocation.
    Freeable,
}

/// `count` elements of a size. Without a count, all of the object.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Region {
    pub start: Term,
    pub count: Option<Term>,
    pub size: u32,
}

impl Predicate {
    pub const TRUE: Predicate = Predicate::All(Vec::new());
    pub const FALSE: Predicate = Predicate::Any(Vec::new());

    pub fn is_null(pointer: &Term) -> Predicate {
        let null = Term::new(Type::Pointer, Form::Int(0));
        Predicate::Is(
            Term::new(
                Type::BOOL,
                Form::Compare(Comparison::Equal, pointer.clone(), null),
            ),
            true,
        )
    }

    /// Whether it is made of comparisons alone, so that a run could test it.
    pub fn is_plain(&self) -> bool {
        match self {
            Predicate::Is(..) => true,
            Predicate::All(parts) | Predicate::Any(parts) => parts.iter().all(Predicate::is_plain),
            Predicate::Memory(..) | Predicate::Separated(_) | Predicate::ForAll { .. } => false,
        }
    }

    /// `None` unless it is plain.
    pub fn negated(&self) -> Option<Predicate> {
        let each =
            |parts: &[Predicate]| parts.iter().map(Predicate::negated).collect::<Option<_>>();
        match self {
            Predicate::Is(term, truth) => Some(Predicate::Is(term.clone(), !truth)),
            Predicate::All(parts) => each(parts).map(Predicate::Any),
            Predicate::Any(parts) => each(parts).map(Predicate::All),
            Predicate::Memory(..) | Predicate::Separated(_) | Predicate::ForAll { .. } => None,
        }
    }

    /// The parts that must all hold.
    pub fn conjuncts(&self) -> Vec<&Predicate> {
        match self {
            Predicate::All(parts) => parts.iter().flat_map(Predicate::conjuncts).collect(),
            other => vec![other],
        }
    }

    pub fn terms(&self) -> Vec<&Term> {
        match self {
            Predicate::Is(term, _) => vec![term],
            Predicate::All(parts) | Predicate::Any(parts) => {
                parts.iter().flat_map(Predicate::terms).collect()
            }
            Predicate::Memory(_, region) => region.terms().collect(),
            Predicate::Separated(both) => both.iter().flat_map(Region::terms).collect(),
            Predicate::ForAll { bounds, body, .. } => bounds.iter().chain(body.terms()).collect(),
        }
    }

    pub fn has(&self, is_it: &dyn Fn(&Form) -> bool) -> bool {
        self.terms().iter().any(|it| it.has(is_it))
    }

    /// The same with each of its terms changed.
    pub fn map(&self, change: &dyn Fn(&Term) -> Term) -> Predicate {
        let each = |parts: &[Predicate]| parts.iter().map(|it| it.map(change)).collect();
        match self {
            Predicate::Is(term, truth) => Predicate::Is(change(term), *truth),
            Predicate::All(parts) => Predicate::All(each(parts)),
            Predicate::Any(parts) => Predicate::Any(each(parts)),
            Predicate::Memory(memory, region) => Predicate::Memory(*memory, region.map(change)),
            Predicate::Separated(both) => {
                Predicate::Separated(Box::new(both.each_ref().map(|it| it.map(change))))
            }
            Predicate::ForAll { name, bounds, body } => Predicate::ForAll {
                name: *name,
                bounds: Box::new(bounds.each_ref().map(change)),
                body: Box::new(body.map(change)),
            },
        }
    }
}

impl Region {
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        std::iter::once(&self.start).chain(&self.count)
    }

    pub fn map(&self, change: &dyn Fn(&Term) -> Term) -> Region {
        Region {
            start: change(&self.start),
            count: self.count.as_ref().map(change),
            size: self.size,
        }
    }
}
