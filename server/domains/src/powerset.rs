//! A bounded powerset of intervals: the separate cases of an integer, as in `-1 or 1`.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::{Interval, Lattice};

/// More would not be read, so the two nearest become one.
const MOST_CASES: usize = 4;

/// Sorted ranges with gaps between them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cases(SmallVec<[Interval; 1]>);

impl Cases {
    pub fn ranges(&self) -> &[Interval] {
        &self.0
    }

    pub fn are_several(&self) -> bool {
        self.0.len() > 1
    }

    pub fn within(&self, range: Interval) -> Cases {
        Cases(self.0.iter().filter_map(|it| it.meet(&range)).collect())
    }

    pub fn add(&mut self, range: Interval) {
        self.0
            .insert(self.0.partition_point(|it| it.low < range.low), range);
        let gap = |cases: &[Interval], index: usize| cases[index].low - cases[index - 1].high;
        while let Some(index) = (1..self.0.len()).min_by_key(|&it| gap(&self.0, it))
            && (gap(&self.0, index) <= 1 || self.0.len() > MOST_CASES)
        {
            self.0[index - 1] = self.0[index - 1].join(&self.0[index]);
            self.0.remove(index);
        }
    }
}
