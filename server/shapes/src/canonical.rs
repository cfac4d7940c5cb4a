//! One form for heaps that are the same but for their numbers, and their join.

use ambit_domains::{Interval, Lattice};
use rustc_hash::FxHashMap;

use crate::heap::{Datum, Heap, Sites};
use crate::numbers::{Number, Symbols};

/// A list is empty, has one node or has more.
const THRESHOLDS: [i128; 4] = [-1, 0, 1, 2];

/// Heaps by their shapes.
#[derive(Default)]
pub(crate) struct Heaps {
    indices: FxHashMap<Heap, usize>,
    pub all: Vec<Heap>,
}

impl Heaps {
    /// The index of a collected heap's shape, and whether it has brought something new.
    pub fn add(&mut self, heap: Heap, widens: bool) -> (usize, bool) {
        let mut shape = Heap {
            symbols: Symbols::default(),
            ..heap.clone()
        };
        numbers(&mut shape).for_each(|it| *it = Number::default());
        shape.nodes.iter_mut().for_each(|it| it.sites = 0);
        let index = *self.indices.entry(shape).or_insert(self.all.len());
        let Some(known) = self.all.get_mut(index) else {
            self.all.push(join(heap.clone(), heap, false));
            return (index, true);
        };
        let joined = join(known.clone(), heap, widens);
        (index, std::mem::replace(known, joined) != *known)
    }
}

/// Drops the nodes that nothing leads to, and numbers the others in the order in which they are found. Gives where those
/// that are lost were acquired.
pub(crate) fn collect(heap: &mut Heap) -> Sites {
    let roots: Vec<Datum> = heap
        .roots_mut()
        .filter(|it| it.pointer().is_some())
        .map(|it| it.clone())
        .collect();
    let (order, mut places) = (heap.reached_from(&roots), vec![0; heap.nodes.len()]);
    let kept = order.iter().map(|&it| heap.nodes[it].take()).collect();
    let lost = std::mem::replace(&mut heap.nodes, kept)
        .iter()
        .fold(0, |all, it| all | it.sites);
    order
        .iter()
        .enumerate()
        .for_each(|(place, &it)| places[it] = place);
    for datum in heap.data_mut() {
        if let Datum::Pointer(pointer) = datum {
            pointer.node = places[pointer.node];
        }
    }
    lost
}

/// Two numbers get one symbol where they have the same distance in both heaps.
fn join(mut a: Heap, mut b: Heap, widens: bool) -> Heap {
    let (old, new, mut symbols) = (
        std::mem::take(&mut a.symbols),
        std::mem::take(&mut b.symbols),
        Symbols::default(),
    );
    let mut made = FxHashMap::<_, Number>::default();
    for (own, other) in numbers(&mut a).zip(numbers(&mut b)) {
        let shared = *made
            .entry((own.symbol, other.symbol, own.plus - other.plus))
            .or_insert_with(|| {
                let (before, both): (Interval, _) =
                    (old.range(*own), old.range(*own).join(&new.range(*other)));
                symbols
                    .fresh(if widens {
                        before.widen(&both, &THRESHOLDS)
                    } else {
                        both
                    })
                    .plus(-own.plus)
            });
        *own = shared.plus(own.plus);
    }
    a.nodes
        .iter_mut()
        .zip(&b.nodes)
        .for_each(|(own, other)| own.sites |= other.sites);
    Heap { symbols, ..a }
}

fn numbers(heap: &mut Heap) -> impl Iterator<Item = &mut Number> {
    heap.data_mut().filter_map(|it| {
        if let Datum::Number(number) = it {
            Some(number)
        } else {
            None
        }
    })
}
