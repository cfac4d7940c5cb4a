//! What a path has seen that a later step may contradict.

use ambit_ir::{Block, Check, Value, Variable};
use ambit_ownership::Family;

use crate::finding::Loss;
use crate::terms::{Atom, Moment, Term};

#[derive(Clone, Default)]
pub(crate) struct Notes {
    /// What the searched function has tested for null or zero.
    pub tested: Vec<(Atom, Moment)>,
    /// The members that it has followed without a test.
    pub followed: Vec<(Atom, Check, Moment)>,
    /// A buffer, and the member beside it that a call has been given for its size.
    pub sized: Vec<(Term, Term, Moment)>,
    /// The last signed sum, with its operands.
    pub sum: Option<(Check, [Term; 2])>,
    /// The last check of the bounds of an access.
    pub access: Option<(Check, Term)>,
    /// What it has ordered against a constant.
    pub limits: Vec<(Term, i128)>,
    /// How many guesses there had been when an allocation last failed.
    pub failed_at: u16,
    /// And when one was last about what memory holds.
    pub read_at: u16,
    /// The limit of each loop's counter.
    pub counters: Vec<(Atom, Option<Term>)>,
    pub reads: Vec<Read>,
    pub released: Vec<Released>,
    /// Those that are the function's to release.
    pub resources: Vec<Resource>,
    /// Each array of the function's own that holds resources in elements that are not told apart, with one of those.
    pub arrays: Vec<(Atom, Resource)>,
    /// The locals that other code can find.
    pub exposed: Vec<Atom>,
}

#[derive(Clone, Copy)]
pub(crate) struct Read {
    pub load: Value,
    pub check: Check,
    pub address: Term,
    pub element: Atom,
    pub guesses: u16,
    /// Whether a loop has gone on because it is not 0.
    pub is_terminator_test: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Released {
    pub call: Value,
    pub owner: Atom,
    pub offset: Term,
    pub block: Atom,
}

#[derive(Clone)]
pub(crate) struct Resource {
    pub atom: Atom,
    pub family: Family,
    pub acquired: Value,
    /// The cells and the variables that hold it.
    pub holders: Vec<(Atom, Term)>,
    pub variables: Vec<Variable>,
    pub last_variable: Option<Variable>,
    pub loss: Option<Loss>,
    /// The call that has released it unless its result is null, with that result.
    pub resized: Option<(Value, Term)>,
    pub tests: Vec<(Block, bool)>,
}

impl Notes {
    /// For code that is not followed, which may have changed what was used.
    pub fn forget_followed(&mut self) {
        self.followed.clear();
    }

    /// For the rounds of a loop that are not followed.
    pub fn forget_uses(&mut self) {
        self.forget_followed();
        self.reads.clear();
    }
}
