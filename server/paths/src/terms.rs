//! Values along a path: a constant plus multiples of unknowns. All paths share one table of them.

use ambit_domains::Interval;
use ambit_ir::{BinaryOp, Comparison, Name, Type, Value};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::{SmallVec, smallvec};

const MOST_ATOMS: usize = 5;
const LARGEST_FACTOR: i128 = 1 << 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Atom(pub u32);

/// A sum of multiples of atoms. The default is the empty one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Part(pub u32);

pub(crate) type Multiples = SmallVec<[(Atom, i64); 2]>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Term {
    pub part: Part,
    pub constant: i128,
}

/// When something happened on a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Moment {
    /// The call or the test of the searched function's own.
    pub at: Option<Value>,
    pub guesses: u16,
    /// Whether a callee has got there by a guess about its data, which its callers may know to be wrong.
    pub is_doubtful: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    Unknown,
    Parameter,
    /// Of a call with these arguments.
    Result(SmallVec<[Term; 2]>),
    /// From this address.
    Loaded(Term),
    /// What a loop has made of a variable after some rounds.
    Counter,
    Local,
    Allocation,
    Global(Name),
    Function(Name),
    /// By a hash of its text.
    Literal(u64),
    Length(Term),
    /// The number that a string spells, or one in the other byte order.
    Decoded(Term),
    /// Two whole strings, or some of their bytes.
    Compared(SmallVec<[Term; 2]>),
    Convert(Term),
    Binary(BinaryOp, Term, Term),
    Compare(Comparison, Term, Term),
}

#[derive(Clone, Debug)]
pub(crate) struct AtomData {
    pub form: Form,
    pub ty: Type,
    pub range: Interval,
    /// Where it came from outside the program, or was allocated.
    pub source: Option<Moment>,
    /// The sum of it alone, once that has been asked for.
    part: Option<Part>,
    /// Whether it is a buffer's byte, perhaps masked or moved to its place in a word.
    pub is_byte: bool,
}

pub(crate) struct Terms {
    atoms: Vec<AtomData>,
    shared: FxHashMap<(Form, Type), Atom>,
    parts: IndexSet<Multiples, FxBuildHasher>,
    /// Numbers for the values that some path has ruled out for a part.
    pub points: IndexSet<(Part, i128), FxBuildHasher>,
}

impl Term {
    pub fn of(constant: i128) -> Term {
        Term {
            part: Part::default(),
            constant,
        }
    }

    pub fn as_constant(self) -> Option<i128> {
        (self.part == Part::default()).then_some(self.constant)
    }

    pub fn plus(self, more: i128) -> Term {
        Term {
            constant: self.constant + more,
            ..self
        }
    }
}

impl Form {
    pub fn operands(&self) -> SmallVec<[Term; 2]> {
        match *self {
            Form::Result(ref all) => all.clone(),
            Form::Convert(a) => smallvec![a],
            Form::Binary(_, a, b) | Form::Compare(_, a, b) => smallvec![a, b],
            _ => SmallVec::new(),
        }
    }
}

pub(crate) fn range_of_type(ty: Type) -> Interval {
    match ty {
        Type::Int(int) => Interval {
            low: int.min(),
            high: int.max(),
        },
        Type::Pointer => Interval {
            low: 0,
            high: 1 << 64,
        },
        _ => Interval::ALL,
    }
}

impl Terms {
    pub fn new() -> Terms {
        Terms {
            atoms: Vec::new(),
            shared: FxHashMap::default(),
            parts: [Multiples::new()].into_iter().collect(),
            points: IndexSet::default(),
        }
    }

    pub fn fresh(&mut self, form: Form, ty: Type) -> Atom {
        let is_object = matches!(
            form,
            Form::Local | Form::Global(_) | Form::Literal(_) | Form::Function(_)
        );
        let all = range_of_type(ty);
        self.atoms.push(AtomData {
            form,
            ty,
            range: if is_object {
                Interval { low: 1, ..all }
            } else {
                all
            },
            source: None,
            part: None,
            is_byte: false,
        });
        Atom(self.atoms.len() as u32 - 1)
    }

    pub fn unknown(&mut self, form: Form, ty: Type) -> Term {
        let atom = self.fresh(form, ty);
        self.term(atom)
    }

    /// One form is one atom.
    pub fn shared(&mut self, form: Form, ty: Type) -> Atom {
        let key = (form, ty);
        self.shared.get(&key).copied().unwrap_or_else(|| {
            let atom = self.fresh(key.0.clone(), ty);
            self.shared.insert(key, atom);
            atom
        })
    }

    pub fn term(&mut self, atom: Atom) -> Term {
        let part = self[atom]
            .part
            .unwrap_or_else(|| self.made_of(smallvec![(atom, 1)], 0).part);
        self[atom].part = Some(part);
        Term { part, constant: 0 }
    }

    pub fn made_of(&mut self, multiples: Multiples, constant: i128) -> Term {
        Term {
            part: Part(self.parts.insert_full(multiples).0 as u32),
            constant,
        }
    }

    pub fn multiples(&self, term: Term) -> &Multiples {
        &self.parts[term.part.0 as usize]
    }

    pub fn only_atom(&self, term: Term) -> Option<Atom> {
        if let [(atom, _)] = self.multiples(term)[..] {
            Some(atom)
        } else {
            None
        }
    }

    /// `a + factor · b`, unless that grows too large.
    pub fn sum(&mut self, a: Term, factor: i128, b: Term) -> Option<Term> {
        let constant = a
            .constant
            .checked_add(b.constant.checked_mul(factor)?)
            .filter(|it| it.abs() < 1 << 80)?;
        if b.as_constant().is_some() {
            return Some(Term { constant, ..a });
        }
        let mut all = self.multiples(a).clone();
        for &(atom, own) in self.multiples(b) {
            let added = factor
                .checked_mul(own.into())
                .filter(|it| it.abs() <= LARGEST_FACTOR)? as i64;
            match all.binary_search_by_key(&atom, |it| it.0) {
                Ok(index) => all[index].1 += added,
                Err(index) => all.insert(index, (atom, added)),
            }
        }
        all.retain(|it| it.1 != 0);
        (all.len() <= MOST_ATOMS).then(|| self.made_of(all, constant))
    }

    /// The pointer that an address is moved from.
    pub fn base(&self, address: Term) -> Option<Atom> {
        self.multiples(address)
            .iter()
            .find(|it| it.1 == 1 && self[it.0].ty == Type::Pointer)
            .map(|it| it.0)
    }

    pub fn split(&mut self, address: Term) -> Option<(Atom, Term)> {
        let base = self.base(address)?;
        let rest = self
            .multiples(address)
            .iter()
            .copied()
            .filter(|it| it.0 != base)
            .collect();
        Some((base, self.made_of(rest, address.constant)))
    }
}

impl std::ops::Index<Atom> for Terms {
    type Output = AtomData;

    fn index(&self, atom: Atom) -> &AtomData {
        &self.atoms[atom.0 as usize]
    }
}

impl std::ops::IndexMut<Atom> for Terms {
    fn index_mut(&mut self, atom: Atom) -> &mut AtomData {
        &mut self.atoms[atom.0 as usize]
    }
}
