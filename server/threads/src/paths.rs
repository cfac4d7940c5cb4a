//! Sets of paths, kept apart where they hold different locks (Das, Lerner and Seigle's property simulation).

use ambit_ir::Comparison;

use crate::effects::Effects;
use crate::terms::{Term, TermId, Terms};

/// More paths at one place are joined into one.
const MOST_PATHS: usize = 8;

/// A path remembers only its latest tests.
const MOST_FACTS: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Known {
    Is(i128),
    IsNot(i128),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Path {
    pub effects: Effects,
    /// Those about a shape with a load in it are only beliefs, since memory may change.
    pub facts: Vec<(TermId, Known)>,
    /// Whether it may well be one that no run takes. It then counts for proofs, and not for reports.
    pub is_dubious: bool,
    /// In a summary, the result.
    pub result: Option<Known>,
    /// Whether it is the failure of a lock that blocks, which the function passes on.
    pub has_failed: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Paths {
    pub all: Vec<Path>,
    is_joined: bool,
}

impl Known {
    pub fn excludes(self, other: Known) -> bool {
        match (self, other) {
            (Known::Is(a), Known::Is(b)) => a != b,
            (Known::Is(a), Known::IsNot(b)) | (Known::IsNot(a), Known::Is(b)) => a == b,
            (Known::IsNot(_), Known::IsNot(_)) => false,
        }
    }
}

impl Path {
    pub const START: Path = Path {
        effects: Effects::NONE,
        facts: Vec::new(),
        is_dubious: false,
        result: None,
        has_failed: false,
    };

    pub fn known(&self, terms: &Terms, term: TermId) -> Option<Known> {
        let about = |term: TermId| {
            self.facts
                .iter()
                .rev()
                .find(|it| it.0 == term)
                .map(|it| it.1)
        };
        match terms[term] {
            Term::Int(constant) => Some(Known::Is(constant)),
            _ if !terms.is_exact(term) => None,
            Term::Address(_) => Some(Known::IsNot(0)),
            Term::Cast(inner, ty) if let Some(Known::Is(it)) = self.known(terms, inner) => {
                Some(Known::Is(ty.wrap(it)))
            }
            Term::Test(comparison, a, b) => {
                match (self.known(terms, a).zip(self.known(terms, b)), comparison) {
                    (Some((Known::Is(a), Known::Is(b))), _) => {
                        Some(Known::Is(comparison.holds(a, b).into()))
                    }
                    (Some((a, b)), Comparison::Equal | Comparison::NotEqual) if a.excludes(b) => {
                        Some(Known::Is((comparison == Comparison::NotEqual).into()))
                    }
                    _ => about(term),
                }
            }
            _ => about(term),
        }
    }

    /// Whether the path can go on.
    pub fn assume(&mut self, terms: &Terms, term: TermId, known: Known) -> bool {
        if self.known(terms, term).is_some_and(|it| it.excludes(known)) {
            return false;
        }
        if let Term::Test(comparison @ (Comparison::Equal | Comparison::NotEqual), a, b) =
            terms[term]
            && let (Some(constant), Known::Is(0) | Known::IsNot(0)) = (terms.constant(b), known)
        {
            let is_equal = (comparison == Comparison::Equal) == (known == Known::IsNot(0));
            return self.assume(
                terms,
                a,
                if is_equal {
                    Known::Is(constant)
                } else {
                    Known::IsNot(constant)
                },
            );
        }
        let shape = terms.shape(term);
        self.is_dubious |= self
            .facts
            .iter()
            .any(|it| it.0 == shape && it.1.excludes(known));
        if !matches!(self.known(terms, term), Some(Known::Is(_))) {
            self.learn(shape, known);
            self.learn(term, known);
        }
        true
    }

    pub fn learn(&mut self, term: TermId, known: Known) {
        self.facts.retain(|it| *it != (term, known));
        if self.facts.len() == MOST_FACTS {
            self.facts.remove(0);
        }
        self.facts.push((term, known));
    }

    fn join(&mut self, other: &Path) {
        self.effects.join(&other.effects);
        self.facts.retain(|it| other.facts.contains(it));
        self.is_dubious &= other.is_dubious;
        self.has_failed &= other.has_failed;
        self.result = self.result.filter(|_| self.result == other.result);
    }
}

impl Paths {
    /// Whether that changes it.
    pub fn add(&mut self, path: Path) -> bool {
        let is_alike = |it: &&mut Path| {
            self.is_joined
                || (it.effects.has_same_holds(&path.effects)
                    && (it.is_dubious, it.has_failed) == (path.is_dubious, path.has_failed))
        };
        if let Some(own) = self.all.iter_mut().find(is_alike) {
            let old = own.clone();
            own.join(&path);
            if self.is_joined {
                own.is_dubious = true;
                // Once it has lost track, more locks would only make it lose track again.
                if old.effects.has_forgotten {
                    own.effects
                        .holds
                        .retain(|it| old.effects.hold(it.lock).is_some());
                    own.effects
                        .holds
                        .iter_mut()
                        .for_each(|it| it.least = it.least.min(0));
                }
            }
            return *own != old;
        }
        self.all.push(path);
        if self.all.len() > MOST_PATHS {
            self.all = Vec::from_iter(self.joined().map(|it| Path {
                is_dubious: true,
                ..it
            }));
            self.is_joined = true;
        }
        true
    }

    pub fn joined(&self) -> Option<Path> {
        let (first, others) = self.all.split_first()?;
        let mut all = first.clone();
        others.iter().for_each(|it| all.join(it));
        Some(all)
    }
}
