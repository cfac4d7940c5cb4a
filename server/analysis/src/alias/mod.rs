//! Which stores can reach what. Every other module asks here.
//!
//! A parameter may point into any other parameter's object and into any global that is not hidden. A
//! pointer from memory may point into all that has escaped. A member is changed only by
//! the writes whose mod sets have it.

mod mod_sets;
mod objects;
mod regions;

use ambit_ir::{About, Access, Block, Confinement, Function, Member, Object, Op, Storage, Value};
pub(crate) use mod_sets::{ModSetId, ModSets};
pub(crate) use objects::Objects;
pub(crate) use regions::{Regions, SHARED, source_object};

use crate::Pointer;

/// Some bits after a root.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct BitRange {
    pub root: Value,
    object: Option<Object>,
    start: i128,
    end: i128,
    /// What all loads of these bits know them as.
    pub member: Option<Member>,
}

pub(crate) struct Aliases<'a> {
    pub function: &'a Function,
    pub objects: &'a Objects,
    pub regions: Regions,
}

impl<'a> Aliases<'a> {
    pub fn new(function: &'a Function, objects: &'a Objects, blocks: &[Block]) -> Aliases<'a> {
        Aliases {
            function,
            objects,
            regions: Regions::find(function, blocks),
        }
    }

    /// Whether a write through a pointer from memory can reach an object.
    pub fn is_exposed(&self, object: Object) -> bool {
        self.is_open_to_calls(object) && !self.objects.is_hidden[object]
    }

    /// Whether unknown code can write it. That may call back, and so also write what is hidden.
    pub fn is_open_to_calls(&self, object: Object) -> bool {
        match self.is_own(object) {
            true => self.regions.escapes(object),
            false => !self.function.objects[object].read_only,
        }
    }

    /// Whether two of the function's objects may be the same memory, of which one is written.
    pub fn may_alias(&self, a: Object, b: Object) -> bool {
        let is_outer = |it: &Object| !self.is_own(*it) && self.is_exposed(*it);
        (self.is_parameter(a) || self.is_parameter(b)) && [a, b].iter().all(is_outer)
    }

    /// Whether a pointer may point into an object under another name than that object's.
    pub fn may_reach(&self, pointer: &Pointer, object: Object) -> bool {
        (pointer.may_be_foreign && self.is_exposed(object))
            || pointer
                .targets
                .iter()
                .any(|it| it.object != object && self.may_alias(it.object, object))
    }

    /// Whether two pointers may point into one object that can be written.
    pub fn may_meet(&self, a: &Pointer, b: &Pointer) -> bool {
        let reaches = |own: &Pointer, other: &Pointer| {
            other
                .targets
                .iter()
                .any(|it| self.may_reach(own, it.object))
        };
        (a.may_be_foreign && b.may_be_foreign)
            || a.targets
                .iter()
                .any(|x| b.targets.iter().any(|y| x.object == y.object))
            || reaches(a, b)
            || reaches(b, a)
    }

    pub fn is_parameter(&self, object: Object) -> bool {
        matches!(self.function.objects[object].storage, Storage::Parameter(_))
    }

    /// So many bits from an address, or all from there on.
    pub fn bit_range(&self, address: Value, first_bit: u8, bits: Option<i128>) -> BitRange {
        let confinement = match *self.function.op(address) {
            Op::Offset(_, _, confinement) => confinement,
            _ => Some(Confinement {
                low: 0,
                high: Some(0),
            }),
        };
        let Some(Confinement { low, high }) = confinement else {
            return self.all_of(address);
        };
        let position = |bytes: i64| 8 * i128::from(bytes) + i128::from(first_bit);
        BitRange {
            start: position(low),
            end: high
                .zip(bits)
                .map_or(i128::MAX, |(high, bits)| position(high) + bits),
            ..self.all_of(address)
        }
    }

    /// The whole object that an address points into.
    pub fn all_of(&self, address: Value) -> BitRange {
        let root = self.function.parts(address).0;
        BitRange {
            root,
            object: source_object(self.function, root),
            start: i128::MIN,
            end: i128::MAX,
            member: None,
        }
    }

    /// The same before there are facts, by the form of the addresses alone.
    pub fn may_overlap(&self, a: &BitRange, b: &BitRange) -> bool {
        if a.root == b.root {
            return a.start < b.end && b.start < a.end;
        }
        match (a.object, b.object) {
            (Some(x), Some(y)) => self.may_alias(x, y),
            (Some(object), None) | (None, Some(object)) => {
                let other = if a.object.is_some() { b.root } else { a.root };
                self.regions.of_pointer(other) == self.regions.of_object(object)
                    && (self.is_exposed(object) || self.regions.may_flow(object, other))
            }
            (None, None) => self.regions.of_pointer(a.root) == self.regions.of_pointer(b.root),
        }
    }

    /// Whether a write can change some bits. Where their places are known, those alone decide.
    pub fn may_change(&self, written: &BitRange, changes: ModSetId, own: &BitRange) -> bool {
        let are_placed = written.root == own.root && written.end.max(own.end) < i128::MAX;
        self.may_overlap(written, own) && (are_placed || self.is_among(own, changes))
    }

    /// Whether a write is one of a wider member, and the bytes are those of a buffer that is presumed to be separate.
    pub fn is_presumed_to_spare_text(&self, written: &BitRange, own: &BitRange) -> bool {
        self.objects.mod_sets.are_presumed
            && written.member.is_some()
            && own.member.is_none()
            && written.root != own.root
    }

    /// Whether the contract says that a write leaves some bits alone. A string has no known end.
    pub fn are_declared_apart(&self, written: &BitRange, own: &BitRange, is_string: bool) -> bool {
        let roots = [written.root, own.root];
        let is_restricted = roots.iter().any(|it| self.objects.restricted.contains(it))
            && roots
                .iter()
                .all(|&it| matches!(self.function.op(it), Op::Parameter(_)));
        written.root != own.root
            && (is_restricted
                || self
                    .objects
                    .apart
                    .iter()
                    .any(|it| (it.1 || !is_string) && self.separates(it.0, roots)))
    }

    pub fn are_in_other_objects(&self, a: &BitRange, b: &BitRange) -> bool {
        a.root != b.root
            && self
                .objects
                .apart
                .iter()
                .any(|it| it.1 && self.separates(it.0, [a.root, b.root]))
    }

    fn separates(&self, given: Value, [a, b]: [Value; 2]) -> bool {
        let Op::Given(given) = self.function.op(given) else {
            return false;
        };
        let About::Apart(other) = given.about else {
            return false;
        };
        let own = [given.extent, other].map(|it| self.function.parts(it.address).0);
        own == [a, b] || own == [b, a]
    }

    pub fn is_among(&self, own: &BitRange, changes: ModSetId) -> bool {
        own.member
            .is_none_or(|it| self.objects.mod_sets.get(changes).contains(it))
    }

    /// Whether it may free the object of some bits.
    pub fn may_free(&self, changes: ModSetId, own: &BitRange) -> bool {
        let holder = if let Op::Load(access) = *self.function.op(own.root) {
            access.member
        } else {
            None
        };
        self.objects
            .mod_sets
            .get(changes)
            .may_free_object(own.member, holder)
    }

    /// The member, or the global scalar, that an access is of.
    pub fn member_of(&self, access: Access) -> Option<Member> {
        access.member.or_else(|| {
            self.function.objects[self.function.named_object(access.address)?].variable()
        })
    }

    pub fn is_in(&self, bit_range: &BitRange, object: Object) -> bool {
        bit_range.object.map_or_else(
            || {
                self.regions.of_pointer(bit_range.root) == self.regions.of_object(object)
                    && self.regions.may_be_carried(object)
            },
            |own| own == object,
        )
    }

    /// Whether unknown code can write it.
    pub fn is_shared(&self, bit_range: &BitRange) -> bool {
        let is_in_shared_region = || self.regions.of_pointer(bit_range.root) == SHARED;
        bit_range
            .object
            .map_or_else(is_in_shared_region, |it| self.is_open_to_calls(it))
    }

    /// Whether the function makes it, so that nothing else has its address before it escapes.
    fn is_own(&self, object: Object) -> bool {
        matches!(
            self.function.objects[object].storage,
            Storage::Local | Storage::Heap
        )
    }
}
