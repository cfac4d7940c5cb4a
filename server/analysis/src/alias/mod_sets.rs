//! Which members each write of a function may change, as the points-to analysis has found.

use ambit_ir::Value;
use ambit_pointsto::{ModSet, Reach};
use rustc_hash::FxHashMap;

/// The index of a mod set. `None` may change anything.
pub(crate) type ModSetId = Option<usize>;

#[derive(Clone, Default)]
pub(crate) struct ModSets {
    of: FxHashMap<Value, ModSetId>,
    all: Vec<Reach>,
    /// Whether the presumed ones count, so that what is found holds only under a precondition.
    pub are_presumed: bool,
    /// Whether the function reads bytes, and stores members, through pointers from its callers.
    pub mixes_text_and_members: bool,
}

impl ModSets {
    /// Gives some instructions a reach, unless they have one.
    pub fn add(&mut self, instructions: impl Iterator<Item = Value>, reach: Option<&Reach>) {
        let mut instructions = instructions.peekable();
        let reach = reach.filter(|_| instructions.peek().is_some());
        let id = reach.map(|reach| {
            self.all
                .iter()
                .rposition(|it| it == reach)
                .unwrap_or_else(|| {
                    self.all.push(reach.clone());
                    self.all.len() - 1
                })
        });
        instructions.for_each(|it| _ = self.of.entry(it).or_insert(id));
    }

    pub fn of(&self, instruction: Value) -> ModSetId {
        self.of.get(&instruction).copied().flatten()
    }

    pub fn get(&self, id: ModSetId) -> &ModSet {
        static ALL: ModSet = ModSet::ALL;
        id.map_or(&ALL, |it| {
            if self.are_presumed {
                &self.all[it].presumed
            } else {
                &self.all[it].sure
            }
        })
    }

    /// Whether presuming makes a difference.
    pub fn differ(&self) -> bool {
        self.mixes_text_and_members || self.all.iter().any(|it| it.sure != it.presumed)
    }
}
