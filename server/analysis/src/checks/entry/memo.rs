//! What many checks of one function ask alike. To search the function for each would cost the square of its size.

use std::cell::{OnceCell, RefCell};

use ambit_contract::When;
use ambit_ir::Value;
use rustc_hash::FxHashMap;

/// A value and a constant, or a constant alone.
pub(super) type Offset = (Option<Value>, i128);

#[derive(Default)]
pub(crate) struct Memo {
    /// The loads of bytes that see what was there at the entry.
    pub(super) bytes: ByRoot<(Offset, Value)>,
    /// For a root and a value, whether that offset is always in the root's string.
    pub(super) in_string: RefCell<FxHashMap<(Value, Value), bool>>,
    /// The steps that write.
    pub writes: ByRoot<usize>,
    /// The ranks of the blocks that end in a test of an element for zero.
    pub element_tests: ByRoot<usize>,
    /// For a rank in a loop, the condition under which that has a first round.
    pub first_rounds: RefCell<FxHashMap<usize, Option<When>>>,
}

/// A sorted list for each root, made at the first question.
pub(crate) struct ByRoot<T>(OnceCell<FxHashMap<Value, Vec<T>>>);

impl<T> Default for ByRoot<T> {
    fn default() -> Self {
        ByRoot(OnceCell::new())
    }
}

impl<T: Ord> ByRoot<T> {
    pub fn get<I: Iterator<Item = (Value, T)>>(
        &self,
        root: Value,
        all: impl FnOnce() -> I,
    ) -> &[T] {
        let lists = self.0.get_or_init(|| {
            let mut lists = FxHashMap::<Value, Vec<T>>::default();
            all().for_each(|(root, it)| lists.entry(root).or_default().push(it));
            lists.values_mut().for_each(|it| it.sort_unstable());
            lists
        });
        lists.get(&root).map_or(&[], Vec::as_slice)
    }
}
