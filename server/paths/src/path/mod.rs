//! One path so far. It is copied at each test, so its large parts are shared until they change.

mod claims;
mod contents;
mod notes;
mod table;

use std::rc::Rc;

use ambit_ir::{Object, Value};
pub(crate) use claims::Claim;
use claims::Claims;
pub(crate) use contents::{Cell, Contents, Input};
use notes::Notes;
pub(crate) use notes::{Read, Released, Resource};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use table::Table;

use crate::terms::{Atom, Moment, Term};

const WORDS: usize = 8;

/// What a value or a cell holds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Held {
    pub term: Term,
    /// For a constant that the program spells, when it did.
    pub spelled: Option<Moment>,
}

#[derive(Clone, Default)]
pub(crate) struct Path {
    pub frames: Vec<Rc<Frame>>,
    pub claims: Claims,
    pub memory: Rc<FxHashMap<Atom, Rc<Contents>>>,
    pub notes: Rc<Notes>,
    /// How many tests have been guessed.
    pub guesses: u16,
    /// How many pointers it has stored through pointers from memory.
    pub links: u32,
    /// A hash set of the edges that it has taken.
    edges: [u64; WORDS],
}

/// One call in progress.
#[derive(Clone, Default)]
pub(crate) struct Frame {
    values: Table<Held>,
    pub arguments: SmallVec<[Held; 2]>,
    pub objects: SmallVec<[(Object, Atom); 4]>,
    /// For the head of each loop that has been entered, the rounds so far.
    pub rounds: SmallVec<[(usize, u8); 2]>,
    pub guesses_at_entry: u16,
}

impl From<Term> for Held {
    fn from(term: Term) -> Held {
        Held {
            term,
            spelled: None,
        }
    }
}

impl Frame {
    pub fn get(&self, value: Value) -> Option<Held> {
        self.values.get(value.as_u32())
    }
}

impl Path {
    pub fn frame(&self) -> &Frame {
        self.frames.last().expect("a path is in a function")
    }

    pub fn frame_mut(&mut self) -> &mut Frame {
        Rc::make_mut(self.frames.last_mut().expect("a path is in a function"))
    }

    pub fn notes_mut(&mut self) -> &mut Notes {
        Rc::make_mut(&mut self.notes)
    }

    pub fn enter(&mut self, arguments: SmallVec<[Held; 2]>) {
        self.frames.push(Rc::new(Frame {
            arguments,
            guesses_at_entry: self.guesses,
            ..Frame::default()
        }));
    }

    pub fn get(&self, value: Value) -> Option<Held> {
        self.frame().get(value)
    }

    pub fn set(&mut self, value: Value, held: Held) {
        self.frame_mut().values.set(value.as_u32(), held);
    }

    pub fn take_edge(&mut self, hash: u64) {
        self.edges[(hash >> 6) as usize % WORDS] |= 1 << (hash & 63);
    }
}

/// Keeps the paths that between them have taken the most edges, so that each cause stays on one of them.
pub(crate) fn thin_out(mut paths: Vec<Path>, most: usize) -> Vec<Path> {
    if paths.len() <= most {
        return paths;
    }
    let (mut kept, mut covered) = (Vec::with_capacity(most), [0u64; WORDS]);
    while kept.len() < most {
        let news = |path: &Path| {
            path.edges
                .iter()
                .zip(&covered)
                .map(|(own, known)| (own & !known).count_ones())
                .sum::<u32>()
        };
        let (index, best) = paths
            .iter()
            .enumerate()
            .max_by_key(|it| (news(it.1), std::cmp::Reverse(it.1.guesses)))
            .expect("more are left");
        if news(best) == 0 && covered != [0; WORDS] {
            covered = [0; WORDS];
            continue;
        }
        covered
            .iter_mut()
            .zip(best.edges)
            .for_each(|(known, own)| *known |= own);
        kept.push(paths.swap_remove(index));
    }
    kept
}
