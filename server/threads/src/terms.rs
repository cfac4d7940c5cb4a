//! Addresses and conditions as expressions over a function's parameters, which callers can restate.

use ambit_ir::{Comparison, IntType};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::program::Site;
use crate::targets::{ObjectId, Span};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TermId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    /// A number of which nothing is known, and which is no pointer.
    Number,
    /// Any pointer that has escaped.
    Anywhere,
    Int(i128),
    Parameter(u32),
    Address(ObjectId),
    /// One that is not spelled out.
    Value(Site),
    /// Without its instruction, it stands for any load of the address.
    Load {
        address: TermId,
        bytes: i64,
        is_carrier: bool,
        site: Option<Site>,
    },
    Plus(TermId, i64),
    Element {
        base: TermId,
        index: TermId,
        scale: i64,
        span: Span,
    },
    Cast(TermId, IntType),
    /// An integer as a pointer.
    Pointer(TermId),
    /// A quotient by a constant, which is the same for some neighbouring values of the term.
    Quotient(TermId, i64),
    Test(Comparison, TermId, TermId),
}

#[derive(Clone)]
pub(crate) struct Terms {
    all: IndexSet<Term, FxBuildHasher>,
    depths: Vec<u8>,
    shapes: Vec<TermId>,
    /// For each, whether a part of it is an instruction, and whether one has no fixed value.
    has_site: Vec<bool>,
    is_vague: Vec<bool>,
}

/// A deeper expression is left as a value, so that each walk over one is short.
pub(crate) const MOST_DEPTH: u8 = 8;

impl TermId {
    pub const NUMBER: TermId = TermId(0);
    pub const ANYWHERE: TermId = TermId(1);
}

impl Term {
    fn map(mut self, mut map: impl FnMut(TermId) -> TermId) -> Term {
        match &mut self {
            Term::Load { address: a, .. }
            | Term::Plus(a, _)
            | Term::Cast(a, _)
            | Term::Pointer(a)
            | Term::Quotient(a, _) => *a = map(*a),
            Term::Element {
                base: a, index: b, ..
            }
            | Term::Test(_, a, b) => (*a, *b) = (map(*a), map(*b)),
            Term::Number
            | Term::Anywhere
            | Term::Int(_)
            | Term::Parameter(_)
            | Term::Address(_)
            | Term::Value(_) => {}
        }
        self
    }
}

impl Terms {
    pub fn new() -> Terms {
        let mut terms = Terms {
            all: IndexSet::default(),
            depths: Vec::new(),
            shapes: Vec::new(),
            has_site: Vec::new(),
            is_vague: Vec::new(),
        };
        terms.add(Term::Number);
        terms.add(Term::Anywhere);
        terms
    }

    pub fn add(&mut self, term: Term) -> TermId {
        let term = match term {
            Term::Plus(base, 0) => return base,
            Term::Plus(base, outer) if let Term::Plus(base, inner) = self[base] => {
                return self.add(Term::Plus(base, inner.saturating_add(outer)));
            }
            Term::Cast(of, ty) if let Term::Int(it) = self[of] => Term::Int(ty.wrap(it)),
            Term::Pointer(of) if let Term::Int(0..) = self[of] => return of,
            _ => term,
        };
        let (index, is_new) = self.all.insert_full(term);
        let id = TermId(index as u32);
        if is_new {
            let mut depth = 0;
            let mut has_site = matches!(term, Term::Value(_) | Term::Load { site: Some(_), .. });
            let mut is_vague = matches!(
                term,
                Term::Number | Term::Anywhere | Term::Load { site: None, .. }
            );
            let mut shape = term.map(|it| {
                depth = depth.max(self.depth(it).saturating_add(1));
                has_site |= self.has_site[it.0 as usize];
                is_vague |= self.is_vague[it.0 as usize];
                self.shape(it)
            });
            match &mut shape {
                Term::Load { site, .. } => *site = None,
                // `&a[i]` may be one past the end, and `a[i]` may not.
                Term::Element { span, .. } => *span = Span::ALL,
                _ => {}
            }
            self.depths.push(depth);
            self.has_site.push(has_site);
            self.is_vague.push(is_vague);
            self.shapes.push(id);
            self.shapes[index] = self.add(shape);
        }
        id
    }

    pub fn depth(&self, term: TermId) -> u8 {
        self.depths[term.0 as usize]
    }

    /// What is the same for all expressions that are spelled alike, though memory may change between them.
    pub fn shape(&self, term: TermId) -> TermId {
        self.shapes[term.0 as usize]
    }

    pub fn constant(&self, term: TermId) -> Option<i128> {
        if let Term::Int(it) = self[term] {
            Some(it)
        } else {
            None
        }
    }

    /// A pointer's base and its constant offset.
    pub fn split(&self, term: TermId) -> (TermId, i64) {
        if let Term::Plus(base, offset) = self[term] {
            (base, offset)
        } else {
            (term, 0)
        }
    }

    /// The object that an address is spelled as one in.
    pub fn named(&self, term: TermId) -> Option<ObjectId> {
        match self[term] {
            Term::Plus(base, _) | Term::Element { base, .. } => self.named(base),
            Term::Address(object) => Some(object),
            _ => None,
        }
    }

    /// Whether an address is spelled as a number, as that of a device's register is.
    pub fn is_absolute(&self, term: TermId) -> bool {
        self.absolute(term).is_some()
    }

    /// Such an address, with 0 for each index that is not constant.
    pub fn absolute(&self, term: TermId) -> Option<i128> {
        match self[term] {
            Term::Plus(base, offset) => self.absolute(base)?.checked_add(offset.into()),
            Term::Element { base, .. } => self.absolute(base),
            _ => self.constant(term),
        }
    }

    /// The pointer that an address is computed from.
    pub fn root(&self, term: TermId) -> TermId {
        match self[term] {
            Term::Plus(base, _) | Term::Element { base, .. } => self.root(base),
            _ => term,
        }
    }

    /// The instructions of its loads, in an order that is the same for all terms of one shape.
    pub fn loads(&self, term: TermId) -> Vec<Site> {
        let mut all = Vec::new();
        if let Term::Load { site, .. } = self[term] {
            all.extend(site);
        }
        self[term].map(|it| {
            all.extend(self.loads(it));
            it
        });
        all
    }

    /// Whether it or a part of it passes a test.
    pub fn has(&self, term: TermId, test: &impl Fn(Term) -> bool) -> bool {
        let mut found = test(self[term]);
        self[term].map(|it| {
            found = found || self.has(it, test);
            it
        });
        found
    }

    /// Whether it rests on an instruction that passes a test.
    pub fn mentions(&self, term: TermId, test: impl Fn(Site) -> bool) -> bool {
        self.has_site[term.0 as usize] && self.has(term, &|it| matches!(it, Term::Value(site) | Term::Load { site: Some(site), .. } if test(site)))
    }

    /// Whether two uses of it have one value, as long as no instruction in it runs again.
    pub fn is_exact(&self, term: TermId) -> bool {
        !self.is_vague[term.0 as usize]
    }

    /// Without the indices that its function computes, so that a wrapper that takes one lock of an array and a wrapper
    /// that gives it up speak of the same.
    pub fn without_indices(&mut self, term: TermId) -> TermId {
        let mut inner = self[term].map(|it| self.without_indices(it));
        if let Term::Element { index, .. } = &mut inner
            && self.mentions(*index, |_| true)
        {
            *index = TermId::NUMBER;
        }
        self.add(inner)
    }

    /// A callee's term, in the words of a caller.
    pub fn substitute(&mut self, term: TermId, arguments: &[TermId]) -> TermId {
        match self[term] {
            Term::Parameter(index) => arguments
                .get(index as usize)
                .copied()
                .unwrap_or(TermId::ANYWHERE),
            other => {
                let restated = other.map(|it| self.substitute(it, arguments));
                self.add(restated)
            }
        }
    }
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, term: TermId) -> &Term {
        &self.all[term.0 as usize]
    }
}
