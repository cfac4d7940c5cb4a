//! Finds what stands in a range of tokens, without a look at the rest of the function.

use ambit_lower::{Access, Expression, SourceMap};
use ambit_syntax::TokenRange;

use crate::context::Context;

/// Indices into a source map's lists, each after its first token. Sorted.
pub(crate) struct Places {
    accesses: Vec<(u32, usize)>,
    expressions: Vec<(u32, usize)>,
}

impl<'a> Context<'a> {
    pub fn accesses_in(&self, range: TokenRange) -> impl Iterator<Item = &'a Access> + use<'a> {
        let map = self.map;
        starting_in(&self.places().accesses, range).map(move |it| &map.accesses[it])
    }

    pub fn expressions_in(
        &self,
        range: TokenRange,
    ) -> impl Iterator<Item = &'a Expression> + use<'a> {
        let map = self.map;
        let near =
            starting_in(&self.places().expressions, range).map(move |it| &map.expressions[it]);
        near.filter(move |it| range.covers(it.range))
    }

    fn places(&self) -> &Places {
        self.places.get_or_init(|| Places::of(self.map))
    }
}

impl Places {
    fn of(map: &SourceMap) -> Places {
        let mut accesses: Vec<_> = map.accesses.iter().map(|it| it.token).zip(0..).collect();
        let mut expressions: Vec<_> =
            map.expressions.iter().map(|it| it.range.start).zip(0..).collect();
        accesses.sort_unstable();
        expressions.sort_unstable();
        Places { accesses, expressions }
    }
}

/// In the order of the source map.
fn starting_in(sorted: &[(u32, usize)], range: TokenRange) -> std::vec::IntoIter<usize> {
    let rest = &sorted[sorted.partition_point(|it| it.0 < range.start)..];
    let mut indices: Vec<usize> =
        rest.iter().take_while(|it| it.0 < range.end).map(|it| it.1).collect();
    indices.sort_unstable();
    indices.into_iter()
}
