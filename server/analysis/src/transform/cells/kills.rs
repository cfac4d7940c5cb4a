//! Which cells each way to write memory spoils.

use ambit_ir::{Access, Bytes, Change, Object, Value};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::{Cells, Property};
use crate::alias::{BitRange, ModSetId};

/// A way to write memory.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kill {
    Write(BitRange, ModSetId),
    Copy(BitRange, ModSetId),
    Free(BitRange, ModSetId),
    Lifetime(Object),
    Anything(ModSetId),
}

impl Cells<'_> {
    /// The index of what an instruction spoils. `known` has those so far.
    pub(super) fn kills_of(
        &mut self,
        value: Value,
        known: &mut FxHashMap<Kill, usize>,
    ) -> Option<usize> {
        let kill = self.kill(value)?;
        Some(*known.entry(kill).or_insert_with(|| {
            self.kills.push(self.killed_by(kill));
            self.kills.len() - 1
        }))
    }

    fn kill(&self, value: Value) -> Option<Kill> {
        let (aliases, function) = (&self.aliases, self.aliases.function);
        let run = |address: Value, size: Value| {
            aliases.bit_range(address, 0, function.constant(size).map(|bytes| 8 * bytes))
        };
        let (change, changes) = (
            function.op(value).effects().change?,
            aliases.objects.mod_sets.of(value),
        );
        Some(match change {
            Change::Store(
                Access {
                    address,
                    first_bit,
                    bits,
                    member,
                    ..
                },
                _,
            ) => {
                let mut written = aliases.bit_range(address, first_bit, Some(bits.into()));
                written.member = member.filter(|_| bits > 8);
                Kill::Write(written, changes)
            }
            Change::Write {
                address,
                size,
                bytes,
            } => {
                let written = size.map_or_else(|| aliases.all_of(address), |it| run(address, it));
                match bytes {
                    Bytes::CopyOf(_) => Kill::Copy(written, changes),
                    Bytes::Each(_) | Bytes::Unknown { .. } => Kill::Write(written, changes),
                }
            }
            Change::Free { pointer, .. } => Kill::Free(aliases.all_of(pointer), changes),
            Change::Begin(object, _) | Change::End(object) => Kill::Lifetime(object),
            Change::Havoc => Kill::Anything(changes),
            // A new allocation is a new root, which has no cells yet.
            Change::Allocate(_) | Change::Initialize { .. } => return None,
        })
    }

    fn killed_by(&self, kill: Kill) -> FixedBitSet {
        let aliases = &self.aliases;
        let overlapping = |written: BitRange, changes: ModSetId, kinds: fn(Property) -> bool| {
            self.matching(|about, own| {
                kinds(about)
                    && !(is_text(about) && aliases.is_presumed_to_spare_text(&written, own))
                    && aliases.may_change(&written, changes, own)
                    && !(matches!(about, Property::Scalar { .. } | Property::Length)
                        && aliases.are_declared_apart(&written, own, about == Property::Length))
            })
        };
        let is_value =
            |about: Property| matches!(about, Property::Scalar { .. } | Property::Length);
        match kill {
            Kill::Write(written, changes) => overlapping(written, changes, is_value),
            Kill::Copy(written, changes) => overlapping(written, changes, |about| {
                !matches!(
                    about,
                    Property::Alive | Property::Freeable | Property::Inside(..)
                )
            }),
            // To read what has been freed is undefined, so values that are read later are those of before.
            Kill::Free(freed, changes) => self.matching(|about, own| {
                matches!(about, Property::Alive | Property::Freeable)
                    && aliases.may_overlap(own, &freed)
                    && !aliases.are_in_other_objects(own, &freed)
                    && (own.root == freed.root || aliases.may_free(changes, own))
            }),
            Kill::Lifetime(object) => self.matching(|_, own| aliases.is_in(own, object)),
            Kill::Anything(changes) => self.matching(|about, own| {
                let is_changed = (is_value(about) && aliases.is_among(own, changes))
                    || (matches!(about, Property::Alive | Property::Freeable)
                        && aliases.may_free(changes, own));
                is_changed && aliases.is_shared(own)
            }),
        }
    }

    fn matching(&self, is_killed: impl Fn(Property, &BitRange) -> bool) -> FixedBitSet {
        let mut killed = FixedBitSet::with_capacity(2 * self.all.len());
        for (number, _) in self
            .all
            .iter()
            .enumerate()
            .filter(|(_, (about, bit_range))| is_killed(*about, bit_range))
        {
            killed.extend([2 * number, 2 * number + 1]);
        }
        killed
    }
}

fn is_text(about: Property) -> bool {
    matches!(about, Property::Length | Property::Scalar { bits: 8, .. })
}
