//! Pointers that are used as records: the member that one stays in, and the members that are secret.

use std::sync::Arc;

use ambit_domains::Interval;
use ambit_ir::{Field, Member, Record, Shape, Value};

use super::cells::Content;
use super::facts::{FAR, Fact, Place, Taint, Target, Within, clamped};
use super::frame::Frame;
use super::shared::Shared;

impl Frame<'_, '_> {
    pub fn view(&mut self, pointer: Value, fact: &mut Fact) {
        let outline = std::rc::Rc::clone(&self.outline);
        for (record, member) in outline.views.get(&pointer).into_iter().flatten() {
            let Some((member, (home, offset))) =
                member.and_then(|it| Some((it, find(record, it)?)))
            else {
                self.view_whole(record, fact);
                continue;
            };
            let field = &home.fields[member.index as usize];
            self.note_record(fact, record, offset + start_of(field));
            let is_foreign = self.is_foreign(fact);
            // The members of a union hold each other's bytes.
            let shown = members(home).filter(|it| it.0 == member || home.is_union);
            fact.behind.add(
                shown
                    .map(|it| self.engine.shared.secrets_of(it.0, it.1, is_foreign).0)
                    .max()
                    .unwrap_or_default(),
            );
            // A short array at the end may go on.
            let may_go_on = field.is_array
                && member.index as usize + 1 == home.fields.len()
                && size_of(field) <= 8;
            // The address of a first member is the same value as that of its record.
            if !outline.definitions.contains(&pointer) {
                let within = |it: Target| Within {
                    member,
                    start: it.low,
                    end: (it.high + size_of(field)).min(FAR),
                    size: size_of(field),
                    is_array: field.is_array,
                    is_apart: !home.is_union,
                };
                // An element of an array of records stays in that array.
                let confined = |it: Target| match it.within.filter(|outer| outer.is_array) {
                    Some(outer) if !it.is_exact() => Target {
                        low: it.low.max(outer.start),
                        high: it.high.min(outer.end),
                        ..it
                    },
                    _ => it,
                };
                fact.targets = fact.targets.map(|it| Target {
                    within: (!may_go_on).then(|| within(confined(it))),
                    ..confined(it)
                });
            }
        }
    }

    /// What a member that is a pointer is said to lead to.
    pub fn behind_member(&self, address: &Fact, named: Option<Member>) -> Taint {
        let (shared, is_foreign) = (&self.engine.shared, self.is_foreign(address));
        let all = address
            .targets
            .iter()
            .filter_map(|it| Some(it.within?.member))
            .chain(named);
        all.map(|it| shared.behind(it, is_foreign))
            .max()
            .unwrap_or_default()
    }

    /// From here on its bytes may be read without the names of its members.
    fn view_whole(&mut self, record: &Arc<Record>, fact: &mut Fact) {
        self.note_record(fact, record, 0);
        let mut parts = Vec::new();
        self.engine
            .shared
            .secret_parts(record, 0, self.is_foreign(fact), &mut parts);
        let size = clamped((record.bits / 8).into());
        for (start, length, content) in parts {
            for target in fact.targets.iter() {
                let own = Target {
                    within: None,
                    ..target
                }
                .moved(Interval::exactly(start.into()));
                let doubted = Content {
                    taint: content.taint.doubted(),
                    ..content.clone()
                };
                self.conceal(
                    own.place,
                    own.bytes(Interval::exactly(length.into())),
                    if own.is_exact() { &content } else { &doubted },
                );
                // It may be the first of an array.
                let end = target.within.map_or(FAR, |it| it.end);
                self.conceal(own.place, (target.high + size).min(FAR)..end, &doubted);
            }
        }
    }

    fn note_record(&mut self, fact: &Fact, record: &Arc<Record>, offset: i64) {
        for target in fact.targets.iter() {
            // Where the element is not known, the first that it can be stands for all.
            let start = if target.is_exact() {
                target.low - offset
            } else {
                0
            };
            let is_new = |it: &&std::rc::Rc<super::memory::Contents>| {
                (it.is_foreign || it.is_summary)
                    && !it
                        .records
                        .iter()
                        .any(|it| (it.0, it.1.id) == (start, record.id))
            };
            if self
                .memory
                .objects
                .get(&target.place)
                .filter(is_new)
                .is_some()
            {
                self.memory.object(target.place).note_record(start, record);
            }
        }
    }

    fn is_foreign(&self, fact: &Fact) -> bool {
        fact.targets.places().any(|it| {
            it == Place::World || self.memory.objects.get(&it).is_some_and(|it| it.is_foreign)
        })
    }
}

impl Shared {
    /// What a member holds, and what it points to. What is learned holds only of objects from outside.
    fn secrets_of(&self, member: Member, field: &Field, is_foreign: bool) -> (Taint, Taint) {
        let declared = self
            .declared_members
            .get(&member)
            .copied()
            .unwrap_or_default();
        let learned = self
            .learned_members
            .get(&member)
            .filter(|_| is_foreign)
            .copied()
            .unwrap_or_default();
        match field.shape {
            Shape::Pointer(_) => (learned.0, learned.1.max(declared)),
            Shape::Number | Shape::Record(_) => (learned.0.max(declared), learned.1),
        }
    }

    fn behind(&self, member: Member, is_foreign: bool) -> Taint {
        let learned = self
            .learned_members
            .get(&member)
            .filter(|_| is_foreign)
            .map(|it| it.1);
        self.declared_members
            .get(&member)
            .copied()
            .max(learned)
            .unwrap_or_default()
    }

    /// Adds the start, the size and the content of each secret member.
    pub fn secret_parts(
        &self,
        record: &Record,
        offset: i64,
        is_foreign: bool,
        parts: &mut Vec<(i64, i64, Content)>,
    ) {
        for (member, field) in members(record) {
            let (start, (taint, behind)) = (
                offset + start_of(field),
                self.secrets_of(member, field, is_foreign),
            );
            let size = if field.bits == 0 { FAR } else { size_of(field) };
            parts.extend((taint.max(behind) != Taint::PUBLIC).then(|| {
                (
                    start,
                    size,
                    Content {
                        behind,
                        ..Content::tainted(taint)
                    },
                )
            }));
            if let Shape::Record(inner) = &field.shape {
                let first = parts.len();
                self.secret_parts(inner, start, is_foreign, parts);
                for part in parts[first..].iter_mut().filter(|_| field.is_array) {
                    *part = (
                        start,
                        size,
                        Content {
                            taint: part.2.taint.doubted(),
                            ..part.2.clone()
                        },
                    );
                }
            }
        }
    }
}

pub(super) fn members(record: &Record) -> impl Iterator<Item = (Member, &Field)> {
    record.fields.iter().zip(0..).map(|(field, index)| {
        (
            Member {
                record: record.id,
                index,
            },
            field,
        )
    })
}

pub(super) fn start_of(field: &Field) -> i64 {
    clamped((field.bit_offset / 8).into())
}

pub(super) fn size_of(field: &Field) -> i64 {
    clamped((field.bit_offset % 8 + field.bits).div_ceil(8).into())
}

/// The record that declares a member, which may be one without a name in another, and its offset there.
fn find(record: &Record, member: Member) -> Option<(&Record, i64)> {
    if record.id == member.record {
        return Some((record, 0));
    }
    record.fields.iter().find_map(|field| match &field.shape {
        Shape::Record(inner) if field.name.is_empty() => {
            find(inner, member).map(|it| (it.0, it.1 + start_of(field)))
        }
        _ => None,
    })
}
