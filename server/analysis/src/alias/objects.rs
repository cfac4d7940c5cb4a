//! What is known of a function's objects at all times.

use ambit_domains::{Float, Int, Interval, Lattice};
use ambit_ir::{Constant, Function, Initial, Member, Object, ObjectData, Storage, Type, Value};
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;

use super::ModSets;
use crate::Optional;
use crate::program::{Global, Stored, Trend};
use crate::state::{Cell, Contents, END, Fact, Init, Pointer};

#[derive(Clone, Default)]
pub(crate) struct Objects {
    /// What a constant always holds, or all that a static ever does.
    pub invariants: SecondaryMap<Object, Option<Contents>>,
    /// What a global holds at the start of the program's entry.
    pub at_entry: Vec<(Object, Contents)>,
    pub is_volatile: SecondaryMap<Object, bool>,
    /// Set for those that others write, at this time or at another.
    pub has_interference: SecondaryMap<Object, bool>,
    /// Set for globals whose address the program keeps and passes nowhere.
    pub is_hidden: SecondaryMap<Object, bool>,
    /// Whether any of this goes beyond what the function alone says.
    pub knows_program: bool,
    pub mod_sets: ModSets,
    /// The givens that keep two stretches apart, each with whether it is about whole objects. One that is not
    /// counts only while it is shown to cover all accesses through its two roots.
    pub apart: Vec<(Value, bool)>,
    /// The parameters that are `restrict`.
    pub restricted: Vec<Value>,
    /// Of the members that the function loads pointers from.
    pub optional: FxHashMap<Member, Optional>,
}

/// A table with more segments is joined into fewer, and given up where that leaves too many.
const MOST_SEGMENTS: (usize, usize) = (64, 2048);
/// How many objects are followed from the pointers in initializers.
const MOST_POINTED_TO: usize = 24;

impl Objects {
    /// This may add objects to the function: those that its tables point to.
    pub fn describe(
        function: &mut Function,
        used: &[Object],
        globals: &dyn Fn(&ObjectData) -> Global,
        is_start: bool,
    ) -> Objects {
        let (mut objects, mut pending, limit) = (
            Objects::default(),
            used.to_vec(),
            function.objects.len() + MOST_POINTED_TO,
        );
        while let Some(object) = pending.pop() {
            let data = function.objects[object].clone();
            let global = if matches!(data.storage, Storage::Global(_)) {
                globals(&data)
            } else {
                Global::default()
            };
            (objects.is_volatile[object], objects.is_hidden[object]) = (
                (global.is_volatile || data.is_volatile) && !global.is_steady,
                global.is_hidden,
            );
            objects.has_interference[object] = global.is_volatile || data.is_volatile;
            objects.knows_program |= global.stores.is_some()
                || global.initial.is_some()
                || (global.is_hidden && !data.read_only);
            // What nothing in sight writes is volatile for the sake of something out of sight.
            if objects.is_volatile[object] && global.stores.as_ref().is_none_or(|it| it.is_empty())
            {
                continue;
            }
            let starts_known = is_start && global.initial.is_some();
            let Some(initial) = global.initial.as_ref().or(data.initial.as_ref()) else {
                continue;
            };
            if !data.read_only && global.stores.is_none() && !starts_known {
                continue;
            }
            let mut point_to = |target: &ObjectData| {
                let added = (limit - MOST_POINTED_TO..function.objects.len()).map(Object::new);
                let known = target.name().and_then(|name| {
                    let mut all = used.iter().copied().chain(added);
                    all.find(|&it| function.objects[it].name() == Some(name))
                });
                known.or_else(|| {
                    let added = (function.objects.len() < limit)
                        .then(|| function.objects.push(target.clone()))?;
                    pending.push(added);
                    Some(added)
                })
            };
            let mut contents = initial_contents(initial, &mut point_to);
            if starts_known && !data.read_only {
                objects.at_entry.push((object, contents.clone()));
            }
            if let Some(stores) = &global.stores {
                add_stores(&mut contents, stores);
            }
            objects.invariants[object] =
                (data.read_only || global.stores.is_some()).then_some(contents);
        }
        objects.at_entry.sort_by_key(|entry| entry.0);
        objects
    }
}

fn initial_contents(
    initial: &[Initial],
    point_to: &mut dyn FnMut(&ObjectData) -> Option<Object>,
) -> Contents {
    let mut contents = Contents::of(Cell::ZEROS);
    for Initial {
        bit_offset,
        bits,
        ty,
        value,
    } in initial
    {
        let fact = match (value, ty) {
            (Constant::Int(value), Type::Int(_)) => Fact::Int(Int::exactly(*value)),
            (Constant::Int(value), Type::Pointer) => Fact::Pointer(if *value == 0 {
                Pointer::null()
            } else {
                Pointer::foreign(false)
            }),
            (Constant::Float(bounds), Type::Float(_)) => {
                Fact::Float(Float::between(bounds.low(), bounds.high()))
            }
            (Constant::Address(target, offset), Type::Pointer) => {
                Fact::Pointer(match point_to(target) {
                    Some(object) => Pointer::to(object).moved(&Int::exactly(*offset)),
                    None => Pointer::foreign(false),
                })
            }
            _ => Fact::any(*ty),
        };
        let (start, bits) = (i128::from(*bit_offset), i128::from(*bits));
        contents.set(start, start + bits, Cell::scalar(bits, *ty, fact));
    }
    for keeps_zeros in [true, false] {
        if contents.len() > MOST_SEGMENTS.0 {
            contents.compress(keeps_zeros);
        }
    }
    if contents.len() > MOST_SEGMENTS.1 {
        Contents::of(Cell::unknown(Init::Yes))
    } else {
        contents
    }
}

/// A store that only raises what was there cannot go below the least value that anything else gives
/// the place, and likewise for one that only lowers it.
fn add_stores(contents: &mut Contents, stores: &[Stored]) {
    let add = |contents: &mut Contents, store: &Stored, fact: Fact| match store.bits {
        Some(bits) => {
            contents.write_weakly(&store.positions, bits, &Cell::scalar(bits, store.ty, fact))
        }
        None => contents.update(
            store.positions.range().low,
            END.min(store.positions.range().high + 1),
            Cell::clobbered,
        ),
    };
    let limited = |store: &Stored, others: &Contents| {
        let others = others
            .read(&store.positions, store.bits?, store.ty, false)?
            .as_int()?
            .range();
        let allowed = if store.trend == Trend::Rises {
            Interval::at_least(others.low)
        } else {
            Interval::at_most(others.high)
        };
        let own = store.fact.as_int()?.range();
        Some(Fact::Int(own.meet(&allowed).unwrap_or(own).into()))
    };
    // What rises as one type may fall as another, as in a union.
    let reach = |it: &Stored| {
        it.positions.range().plus(Interval {
            low: 0,
            high: it.bits.unwrap_or(1) - 1,
        })
    };
    let is_mixed = |own: &Stored| {
        let differs =
            |it: &&Stored| (it.ty, it.bits, it.positions) != (own.ty, own.bits, own.positions);
        stores
            .iter()
            .filter(|it| it.trend != Trend::Any)
            .filter(differs)
            .any(|it| reach(it).meet(&reach(own)).is_some())
    };
    let trend = |it: &Stored| {
        if it.trend == Trend::Any || is_mixed(it) {
            Trend::Any
        } else {
            it.trend
        }
    };
    let stores: &[Stored] = &stores
        .iter()
        .map(|it| Stored {
            trend: trend(it),
            ..it.clone()
        })
        .collect::<Vec<_>>();
    let all_but = |trend: Trend| {
        let mut others = contents.clone();
        stores
            .iter()
            .filter(|it| it.trend != trend)
            .for_each(|store| add(&mut others, store, store.fact.clone()));
        others
    };
    let (without_rises, without_falls) = (all_but(Trend::Rises), all_but(Trend::Falls));
    for store in stores {
        let fact = match store.trend {
            Trend::Any => None,
            Trend::Rises => limited(store, &without_rises),
            Trend::Falls => limited(store, &without_falls),
        };
        add(contents, store, fact.unwrap_or_else(|| store.fact.clone()));
    }
}
