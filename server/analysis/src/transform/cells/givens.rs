//! Finds the givens that are in force at each check and access: those about its root that every path has
//! passed, with nothing since that may have made them false.

use ambit_ir::{About, Condition, Function, Given, Graph, Op, Type, Value, reverse_postorder};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cells, Effect, MOST_CELLS, Property};
use crate::alias::{Aliases, Objects};

/// Each makes its instruction read more. The latest count.
const MOST_LINKS: usize = 6;

pub(crate) fn link_givens(mut function: Function, objects: &Objects) -> Function {
    function.givens.clear();
    if function
        .values
        .values()
        .any(|it| matches!(it.op, Op::Given(_)))
    {
        function.givens = links(&function, objects);
    }
    function
}

fn links(function: &Function, objects: &Objects) -> Vec<(Value, Value)> {
    let (blocks, none) = (reverse_postorder(function), FxHashSet::default());
    let body = || {
        blocks
            .iter()
            .flat_map(|&it| &function.blocks[it].body)
            .copied()
    };
    let givens: Vec<(Value, &Given)> = body()
        .filter_map(|it| {
            if let Op::Given(given) = function.op(it) {
                Some((it, &**given))
            } else {
                None
            }
        })
        .take(MOST_CELLS)
        .collect();
    let aliases = Aliases::new(function, objects, &blocks);
    let all = givens
        .iter()
        .map(|it| (property(it.1.about), aliases.all_of(it.1.extent.address)))
        .collect();
    let mut cells = Cells {
        aliases,
        not_assumed: &none,
        numbers: FxHashMap::default(),
        all,
        kills: Vec::new(),
        effects: function.per_block(),
    };
    let (mut numbers, mut by_root) = (
        FxHashMap::default(),
        FxHashMap::<Value, Vec<usize>>::default(),
    );
    for (number, &(value, given)) in givens.iter().enumerate() {
        numbers.insert(value, number);
        let other = if let About::Apart(other) = given.about {
            Some(other.address)
        } else {
            None
        };
        other
            .into_iter()
            .chain([given.extent.address])
            .for_each(|it| {
                by_root
                    .entry(function.parts(it).0)
                    .or_default()
                    .push(number)
            });
    }
    let mut known = FxHashMap::default();
    for &block in &blocks {
        let effects = function.blocks[block].body.iter().map(|&value| Effect {
            value,
            asks: None,
            kills: cells.kills_of(value, &mut known),
            defines: None,
            implies: numbers.get(&value).copied(),
        });
        cells.effects[block] = effects.collect();
    }
    let (entries, mut links) = (cells.solve(&blocks, &Graph::of(function)), Vec::new());
    for &block in &blocks {
        let mut state = entries[block].clone();
        for effect in &cells.effects[block] {
            let (op, effects) = (
                function.op(effect.value),
                function.op(effect.value).effects(),
            );
            let addresses = match op {
                Op::Check(..) => [op.operands().first().copied(), None],
                _ => [
                    effects.reads,
                    effects.change.and_then(|it| it.written_address()),
                ],
            };
            for numbers in addresses
                .into_iter()
                .flatten()
                .filter_map(|it| by_root.get(&function.parts(it).0))
            {
                let usable = numbers
                    .iter()
                    .rev()
                    .filter(|&&it| state[2 * it] && bears_on(givens[it], op, objects));
                links.extend(
                    usable
                        .take(MOST_LINKS)
                        .map(|&it| (effect.value, givens[it].0)),
                );
            }
            cells.step(effect, &mut state);
        }
    }
    links.sort_unstable();
    links.dedup();
    links
}

/// A property that the same writes spoil.
fn property(about: About) -> Property {
    match about {
        About::Room | About::NotNull | About::Apart(_) | About::Assignable(_) => {
            Property::Inside((None, 0, 0), false)
        }
        About::Alive | About::Freeable => Property::Alive,
        About::Initialized => Property::Initialized((None, 0, 0)),
        About::Elements(_) => Property::Scalar {
            first_bit: 0,
            bits: 0,
            ty: Type::Opaque,
        },
    }
}

fn bears_on((value, given): (Value, &Given), op: &Op, objects: &Objects) -> bool {
    match (given.about, op) {
        (About::Room, Op::Check(_, Condition::Inside(extent))) => {
            given.extent.is_written || !extent.is_written
        }
        (About::NotNull, Op::Check(_, Condition::NonZero(_)))
        | (About::Alive, Op::Check(_, Condition::Alive(_)))
        | (About::Freeable, Op::Check(_, Condition::Freeable(_)))
        | (About::Initialized, Op::Check(_, Condition::Initialized(..)))
        | (About::Apart(_), Op::Check(_, Condition::Apart(..))) => true,
        (About::Assignable(own), Op::Check(check, Condition::Assignable(..))) => own == *check,
        (About::Elements(element), Op::Load(access)) => {
            (element.bits, 0, false) == (access.bits, access.first_bit, access.volatile)
        }
        // Cells rely on it, which is right only if it covers each access.
        (About::Apart(_), op) => {
            !matches!(op, Op::Check(..)) && objects.apart.contains(&(value, false))
        }
        _ => false,
    }
}
