//! Numbers the members of all records, and finds those that two records lay over each other.
//!
//! A *leaf* is a member that is no record: a scalar, or an array of them.

use std::sync::Arc;

use ambit_ir::{Field, Member, Record, RecordId, Referent, Shape};
use fixedbitset::FixedBitSet;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

/// Records and members are known by their indices here.
#[derive(Default)]
pub(crate) struct Layouts {
    pub records: Vec<Layout>,
    /// With its record, unless it is a global scalar.
    pub members: Vec<(Member, Option<usize>)>,
    /// For each leaf, the others that may share its memory.
    pub aliases: Vec<FixedBitSet>,
    /// The leaves that are pointers.
    pub pointers: FixedBitSet,
    /// The pairs of leaves that have been laid over each other, until the solver takes them.
    pub overlaid: Vec<(usize, usize)>,
    /// The pairs of records that share memory unless some arithmetic between them is right, as it mostly is.
    pub suspected: FxHashSet<(usize, usize)>,
    numbers: FxHashMap<RecordId, usize>,
    related: FxHashSet<(usize, usize, Option<i64>)>,
}

pub(crate) struct Layout {
    pub record: Arc<Record>,
    first_member: usize,
    /// Its leaves, and those of the records in it.
    pub leaves: FixedBitSet,
    /// Itself, and the records in it.
    holds: FixedBitSet,
}

impl Layouts {
    pub fn add_record(&mut self, record: &Arc<Record>) -> usize {
        if let Some(&known) = self.numbers.get(&record.id) {
            return known;
        }
        let (mut leaves, mut holds) = (FixedBitSet::new(), FixedBitSet::new());
        for field in &record.fields {
            if let Shape::Record(inner) = &field.shape {
                let inner = self.add_record(inner);
                leaves.union_with(&self.records[inner].leaves);
                holds.union_with(&self.records[inner].holds);
            }
        }
        let (own, first_member) = (self.records.len(), self.members.len());
        for (field, index) in record.fields.iter().zip(0..) {
            let number = self.add_member(
                Member {
                    record: record.id,
                    index,
                },
                Some(own),
            );
            if !matches!(field.shape, Shape::Record(_)) {
                leaves.grow_and_insert(number);
            }
            if matches!(field.shape, Shape::Pointer(_)) {
                self.pointers.grow_and_insert(number);
            }
        }
        holds.grow_and_insert(own);
        self.records.push(Layout {
            record: Arc::clone(record),
            first_member,
            leaves,
            holds,
        });
        self.numbers.insert(record.id, own);
        let arms = first_member..if record.is_union {
            self.members.len()
        } else {
            0
        };
        for arm in arms.clone() {
            (arm + 1..arms.end).for_each(|other| self.overlay_members(arm, other, 0));
        }
        own
    }

    pub fn add_member(&mut self, member: Member, record: Option<usize>) -> usize {
        self.members.push((member, record));
        self.aliases.push(FixedBitSet::new());
        self.members.len() - 1
    }

    /// Its record must have been added.
    pub fn number(&self, member: Member) -> usize {
        self.records[self.numbers[&member.record]].first_member + member.index as usize
    }

    pub fn record_number(&self, record: &Record) -> usize {
        self.numbers[&record.id]
    }

    /// `None` for a global scalar.
    pub fn field(&self, member: usize) -> Option<&Field> {
        let (member, record) = self.members[member];
        Some(&self.records[record?].record.fields[member.index as usize])
    }

    /// The record that a member is, or is an array of.
    pub fn inner(&self, member: usize) -> Option<usize> {
        match &self.field(member)?.shape {
            Shape::Record(inner) => Some(self.record_number(inner)),
            _ => None,
        }
    }

    pub fn referent(&self, leaf: usize) -> Option<Referent> {
        match self.field(leaf)?.shape {
            Shape::Pointer(referent) => Some(referent),
            _ => None,
        }
    }

    /// Whether two members belong to one union.
    pub fn are_arms(&self, a: usize, b: usize) -> bool {
        let record = self.members[a].1;
        record == self.members[b].1 && record.is_some_and(|it| self.records[it].record.is_union)
    }

    pub fn holds(&self, outer: usize, inner: usize) -> bool {
        self.records[outer].holds.contains(inner)
    }

    /// Whether a record is another, or has it at its very start.
    pub fn starts_with(&self, outer: usize, inner: usize) -> bool {
        let layout = &self.records[outer];
        let fields = layout.record.fields.iter().zip(layout.first_member..);
        let first = fields.take_while(|it| it.0.bit_offset == 0);
        outer == inner
            || first
                .filter_map(|it| self.inner(it.1))
                .any(|it| self.starts_with(it, inner))
    }

    /// For each leaf, one of all that it may share memory with. Two records in one buffer overlap the buffer,
    /// and so may overlap each other.
    pub fn classes(&self) -> Vec<usize> {
        let mut classes = UnionFind::new(self.members.len());
        for (leaf, aliases) in self.aliases.iter().enumerate() {
            aliases.ones().for_each(|it| _ = classes.union(leaf, it));
        }
        for &(a, b) in &self.suspected {
            let all = self.records[a].leaves.union(&self.records[b].leaves);
            all.reduce(|first, it| {
                classes.union(first, it);
                first
            });
        }
        classes.into_labeling()
    }

    /// Adds the leaves that start in a record's first bits.
    pub fn leaves_before(&self, record: usize, bits: u64, found: &mut FixedBitSet) {
        let layout = &self.records[record];
        if bits >= layout.record.bits {
            return found.union_with(&layout.leaves);
        }
        for (field, member) in layout.record.fields.iter().zip(layout.first_member..) {
            match self.inner(member) {
                _ if field.bit_offset >= bits => {}
                Some(inner) if layout.record.is_union => {
                    found.union_with(&self.records[inner].leaves)
                }
                Some(inner) => self.leaves_before(inner, bits - field.bit_offset, found),
                None => found.grow_and_insert(member),
            }
        }
    }

    /// Says that a record `b` may start so many bits into a record `a`, or anywhere around it.
    pub fn overlay(&mut self, a: usize, b: usize, shift: Option<i64>) {
        if (a == b && shift == Some(0)) || !self.related.insert((a, b, shift)) {
            return;
        }
        let Some(shift) = shift else {
            let [a, b] = [a, b].map(|it| self.records[it].leaves.clone());
            return self.overlay_all(&a, &b);
        };
        // The one that holds the other is opened first, so that a record meets itself whole.
        if a != b && self.holds(b, a) {
            return self.overlay(b, a, Some(-shift));
        }
        let (outer, bits) = (
            Arc::clone(&self.records[a].record),
            self.records[b].record.bits,
        );
        for (field, member) in outer.fields.iter().zip(self.records[a].first_member..) {
            let shift = shift - field.bit_offset as i64;
            if overlaps(field, shift, bits) {
                self.overlay_record(member, b, shift);
            }
        }
    }

    /// Says that each of some leaves may share memory with each of some others.
    pub fn overlay_all(&mut self, a: &FixedBitSet, b: &FixedBitSet) {
        for (own, others) in [(a, b), (b, a)] {
            own.ones()
                .for_each(|it| self.aliases[it].union_with(others));
            let pointers: Vec<usize> = others.intersection(&self.pointers).collect();
            for leaf in own.intersection(&self.pointers) {
                let alike = pointers
                    .iter()
                    .filter(|&&it| self.referent(it) == self.referent(leaf));
                // A leaf that is laid over itself is one whose bits may be anything.
                let pairs: Vec<_> = alike.chain([&leaf]).map(|&it| (leaf, it)).collect();
                self.overlaid.extend(pairs);
            }
        }
    }

    /// A record starts `shift` bits into a member.
    fn overlay_record(&mut self, member: usize, record: usize, shift: i64) {
        let is_array = self.field(member).is_some_and(|it| it.is_array);
        match self.inner(member) {
            Some(inner) if !is_array => self.overlay(inner, record, Some(shift)),
            Some(inner) => {
                let each = self.records[inner].record.bits as i64;
                let inside = shift
                    .checked_rem_euclid(each)
                    .filter(|it| it + self.records[record].record.bits as i64 <= each);
                self.overlay(inner, record, inside)
            }
            None => {
                let (other, bits) = (
                    Arc::clone(&self.records[record].record),
                    self.field(member).map_or(0, |it| it.bits),
                );
                for (field, theirs) in other.fields.iter().zip(self.records[record].first_member..)
                {
                    let shift = -shift - field.bit_offset as i64;
                    if overlaps(field, shift, bits) {
                        self.overlay_members(theirs, member, shift);
                    }
                }
            }
        }
    }

    /// The member `b` starts `shift` bits into the member `a`.
    fn overlay_members(&mut self, a: usize, b: usize, shift: i64) {
        let is_array = |it: usize| self.field(it).is_some_and(|it| it.is_array);
        match (self.inner(a), self.inner(b)) {
            (None, None) if a == b => {}
            (None, None) => {
                self.aliases[a].grow_and_insert(b);
                self.aliases[b].grow_and_insert(a);
                self.overlaid.push((a, b));
            }
            (_, Some(record)) if !is_array(b) => self.overlay_record(a, record, shift),
            (Some(record), _) if !is_array(a) => self.overlay_record(b, record, -shift),
            (Some(a), Some(b)) => self.overlay(a, b, (a == b && shift == 0).then_some(0)),
            (Some(record), None) | (None, Some(record)) => {
                let leaf = if self.inner(a).is_some() { b } else { a };
                self.overlay_all(
                    &self.records[record].leaves.clone(),
                    &FixedBitSet::from_iter([leaf]),
                )
            }
        }
    }
}

/// Whether so many bits, from `shift` bits into a field, touch it. No size stands for a flexible array.
fn overlaps(field: &Field, shift: i64, bits: u64) -> bool {
    (field.bits == 0 || shift < field.bits as i64) && (bits == 0 || shift + bits as i64 > 0)
}
