//! Reading and writing memory.

use std::ops::Range;
use std::rc::Rc;

use ambit_domains::Interval;
use ambit_ir::{Access, Type};

use super::cells::{Cells, Content};
use super::facts::{Fact, Level, Place, Taint, Target, Targets};
use super::frame::{Frame, Write};
use super::memory::Contents;
use super::operations::size_of;

impl Frame<'_, '_> {
    /// What a pointer from outside leads to becomes an object here, which `site` and `kind` name.
    pub fn load(&mut self, site: u32, kind: u32, address: &Fact, access: Access, ty: Type) -> Fact {
        let size = size_of(access);
        let mut content = self.read(address, size);
        if let Some((constant, ..)) = content
            .constant
            .filter(|_| is_plain(access) && ty != Type::Opaque)
        {
            return Fact::exactly(constant).as_type(ty);
        }
        if ty != Type::Pointer {
            // A pointer may be copied byte by byte.
            if content.targets.places().any(|it| it != Place::Unseen)
                || content.behind != Taint::PUBLIC
            {
                self.escape(&Fact {
                    targets: content.targets,
                    behind: content.behind,
                    ..Fact::default()
                });
            }
            return Fact::any(ty, content.taint);
        }
        if content.targets.has(Place::Unseen) {
            let made = Place::Made(site, kind);
            let rename = |it: Place| if it == Place::Unseen { made } else { it };
            self.memory
                .objects
                .entry(made)
                .or_insert_with(|| Rc::new(Contents::foreign(true)));
            for target in address.targets.iter().filter(|it| it.place.is_in_frame()) {
                self.memory
                    .object(target.place)
                    .cells
                    .change(target.bytes(size), |it| {
                        it.targets = it.targets.renamed(&rename)
                    });
            }
            content.targets = content.targets.renamed(&rename);
        }
        if content.has_number {
            content.targets.add(&Targets::of(Place::World), false);
        }
        let behind = content
            .behind
            .max(self.behind_member(address, access.member));
        Fact {
            taint: content.taint,
            number: None,
            targets: content.targets,
            behind,
        }
    }

    pub fn store(&mut self, address: &Fact, access: Access, value: &Fact, ty: Type) {
        let constant = value
            .constant()
            .filter(|_| is_plain(access))
            .map(|it| (it, 0, 0));
        let has_number = ty != Type::Pointer && value.constant() != Some(0);
        let content = Content {
            taint: value.taint,
            targets: value.targets.clone(),
            behind: value.behind,
            has_number,
            constant,
            ..Content::default()
        };
        self.write(
            address,
            size_of(access),
            content,
            access.first_bit == 0 && access.bits.is_multiple_of(8),
        );
    }

    /// Byte for byte where both places are known, so that a struct keeps its public members.
    pub fn copy(&mut self, to: &Fact, from: &Fact, size: &Fact) {
        let (length, to) = (
            size.range(),
            Fact {
                taint: to.taint.max(size.taint),
                ..to.clone()
            },
        );
        let parts: Vec<Range<i64>> = match (
            &from.targets.0[..],
            length.constant(),
            to.targets.iter().all(Target::is_exact),
        ) {
            (&[source], Some(1..), true)
                if source.is_exact()
                    && let Some(cells) = self.cells(source.place) =>
            {
                cells
                    .within(source.bytes(length))
                    .map(|it| it.0.start - source.low..it.0.end - source.low)
                    .collect()
            }
            _ => {
                let content = Content {
                    constant: None,
                    ..self.read(from, length)
                };
                return self.write(&to, length, content, true);
            }
        };
        let part_of = |whole: &Fact, part: &Range<i64>| Fact {
            targets: whole.targets.map(|it| {
                Target { within: None, ..it }.moved(Interval::exactly(part.start.into()))
            }),
            ..*whole
        };
        let size = |part: &Range<i64>| Interval::exactly((part.end - part.start).into());
        let contents: Vec<Content> = parts
            .iter()
            .map(|it| self.read(&part_of(from, it), size(it)))
            .collect();
        parts
            .iter()
            .zip(contents)
            .for_each(|(part, content)| self.write(&part_of(&to, part), size(part), content, true));
    }

    pub fn fill(&mut self, to: &Fact, byte: &Fact, size: &Fact) {
        let content = Content {
            has_number: byte.constant() != Some(0),
            ..Content::tainted(byte.taint)
        };
        self.write(
            &Fact {
                taint: to.taint.max(size.taint),
                ..to.clone()
            },
            size.range(),
            content,
            true,
        );
    }

    /// All that some bytes behind a pointer may hold.
    pub fn read(&mut self, address: &Fact, size: Interval) -> Content {
        let mut all = None::<Content>;
        for target in address.targets.iter() {
            let own = self.read_target(target, size, address.behind);
            all.get_or_insert_with(|| own.clone()).add(&own, false);
        }
        let mut all = all.unwrap_or_default();
        all.spread(address.taint);
        self.nearby.add(all.taint);
        Content {
            is_published: false,
            ..all
        }
    }

    /// With `replaces`, nothing is left of what was there, as far as the place is known.
    pub fn write(&mut self, address: &Fact, size: Interval, mut content: Content, replaces: bool) {
        content.spread(address.taint);
        let is_only = replaces && address.targets.0.len() == 1 && size.constant().is_some();
        for target in address.targets.iter() {
            let (bytes, is_exact) = (
                target.bytes(size),
                target.is_exact() && size.constant().is_some(),
            );
            let member = target
                .member(size)
                .filter(|_| content.taint != Taint::PUBLIC && (!is_exact || !replaces));
            let constant = content
                .constant
                .filter(|_| is_exact)
                .map(|it| (it.0, bytes.start, bytes.end));
            let own = Content {
                members: member
                    .map(|it| [it].into())
                    .or_else(|| content.members.clone()),
                constant,
                ..content.clone()
            };
            self.note_write(Write::Bytes(target.place, bytes.clone()));
            self.put(target.place, bytes, own, is_only && is_exact);
        }
    }

    pub fn taint_write(&mut self, write: &Write, taint: Taint) {
        match *write {
            Write::By(procedure) => self.engine.lose(procedure, taint),
            // What is constant on all paths stays so.
            Write::Bytes(place, ref bytes) if place.is_in_frame() => {
                let Some(object) = self.memory.objects.get_mut(&place).map(Rc::make_mut) else {
                    return;
                };
                object.cells.change(bytes.clone(), |it| {
                    it.spread(taint);
                    it.is_published = false;
                });
                self.note_secret_in(place, &Content::tainted(taint));
            }
            Write::Bytes(place, ref bytes) => {
                self.put(place, bytes.clone(), Content::tainted(taint), false)
            }
        }
    }

    /// Lets code out of sight find all that a value leads to.
    pub fn escape(&mut self, fact: &Fact) {
        self.engine.shared.expose(fact.behind);
        for place in self.memory.reachable(fact.targets.places()) {
            match place {
                Place::Static(index) => self.engine.shared.escape(index),
                Place::World | Place::Unseen => {}
                Place::Local(_) | Place::Outer(_) | Place::Made(..) => {
                    if self
                        .memory
                        .objects
                        .get(&place)
                        .is_none_or(|it| !it.has_escaped)
                    {
                        let object = self.memory.object(place);
                        object.has_escaped = true;
                        self.engine.shared.expose(object.cells.taint());
                    }
                }
            }
        }
    }

    /// The greatest taint of some values, and of all that they lead to.
    pub fn taint_from(&self, facts: &[Fact]) -> Taint {
        let shared = &self.engine.shared;
        let inner = self.memory.reachable_from(facts).into_iter().map(|place| {
            match (place, self.memory.objects.get(&place)) {
                (Place::Static(index), _) => shared.taint_from(index),
                (Place::World, _) => shared.exposed,
                (_, object) => object.map_or(Taint::PUBLIC, |it| {
                    it.cells.taint().max(if it.has_escaped {
                        shared.stray
                    } else {
                        Taint::PUBLIC
                    })
                }),
            }
        });
        inner
            .chain(facts.iter().map(|it| it.taint.max(it.behind)))
            .max()
            .unwrap_or_default()
    }

    pub fn put(&mut self, place: Place, bytes: Range<i64>, content: Content, replaces: bool) {
        match place {
            Place::Unseen => {}
            Place::World => {
                self.escape(&Fact {
                    targets: content.targets,
                    behind: content.behind,
                    ..Fact::default()
                });
                self.engine.shared.write_astray(content.taint);
                self.memory.published.clear();
                self.memory.spilled_elsewhere.add(content.taint);
            }
            Place::Static(index) if self.engine.shared.statics[index as usize].is_constant => {}
            Place::Static(index) => {
                let content = self.leave_frames(&content);
                self.engine.shared.write(index, bytes, &content);
                self.memory.published.retain(|it| it.0 != index);
                if self.engine.shared.statics[index as usize].has_escaped {
                    self.memory.spilled_elsewhere.add(content.taint);
                }
            }
            Place::Local(_) | Place::Outer(_) | Place::Made(..) => {
                let object = self.memory.object(place);
                let replaces = replaces && !object.is_summary;
                object.cells.change(bytes, |it| {
                    if replaces {
                        *it = content.clone()
                    } else {
                        it.add(&content, false)
                    }
                });
                self.note_secret_in(place, &content);
            }
        }
    }

    fn cells(&self, place: Place) -> Option<&Cells> {
        match place {
            Place::Static(index) => Some(&self.engine.shared.statics[index as usize].cells),
            _ => self.memory.objects.get(&place).map(|it| &it.cells),
        }
    }

    fn read_target(&self, target: Target, size: Interval, behind: Taint) -> Content {
        let (shared, bytes, member) =
            (&self.engine.shared, target.bytes(size), target.member(size));
        let (has_escaped, may_overlap) =
            match (target.place, self.memory.objects.get(&target.place)) {
                (Place::World, _) => (true, true),
                (Place::Static(index), _)
                    if self
                        .memory
                        .published
                        .iter()
                        .any(|it| it.0 == index && it.1 <= bytes.start && bytes.end <= it.2) =>
                {
                    return Content::anything(Taint::PUBLIC);
                }
                (Place::Static(index), _) => {
                    let own = &shared.statics[index as usize];
                    (
                        own.has_escaped && !own.is_constant,
                        own.has_escaped && !own.is_constant,
                    )
                }
                (_, object) => object.map_or((false, false), |it| (it.has_escaped, it.is_foreign)),
            };
        let mut all = None::<Content>;
        for (_, cell) in self
            .cells(target.place)
            .into_iter()
            .flat_map(|it| it.within(bytes.clone()))
        {
            let own = Content {
                taint: cell.taint_of(member),
                members: cell.members.clone().filter(|_| member.is_none()),
                ..cell.clone()
            };
            all.get_or_insert_with(|| own.clone()).add(&own, false);
        }
        let mut all = all.unwrap_or_default();
        let is_steady = !has_escaped
            && !may_overlap
            && behind == Taint::PUBLIC
            && size.constant().is_some()
            && target.is_exact();
        all.constant = all.constant.filter(|it| is_steady && (it.1..it.2) == bytes);
        all.has_number |= has_escaped;
        if !all.is_published {
            let overlap = match target.place {
                _ if !may_overlap => Taint::PUBLIC,
                Place::Static(_) | Place::World => self
                    .memory
                    .objects
                    .values()
                    .map(|it| it.spilled)
                    .max()
                    .unwrap_or_default(),
                place => self.memory.spilled_outside(&[place]),
            };
            let outside = if target.place == Place::World {
                shared.exposed
            } else if has_escaped {
                shared.stray
            } else {
                Taint::PUBLIC
            };
            all.spread(behind.max(outside).max(overlap.at_most(Level::Overlap)));
        }
        all
    }

    /// Tells those that can see an object otherwise of a write to it.
    fn note_secret_in(&mut self, place: Place, content: &Content) {
        let held = Fact {
            taint: content.taint,
            number: None,
            targets: content.targets.clone(),
            behind: content.behind,
        };
        let Some((has_escaped, is_foreign)) = self
            .memory
            .objects
            .get(&place)
            .map(|it| (it.has_escaped, it.is_foreign))
        else {
            return;
        };
        if has_escaped {
            self.engine.shared.expose(held.taint);
            self.escape(&held);
        }
        if is_foreign {
            let taint = self.taint_from(&[held]);
            self.memory.object(place).spilled.add(taint);
        }
    }

    /// The same content for memory that outlives all frames, where their objects are part of the world.
    fn leave_frames(&mut self, content: &Content) -> Content {
        let (mut own, mut behind) = (content.clone(), Taint::PUBLIC);
        own.targets
            .0
            .retain(|it| matches!(it.place, Place::Static(_)));
        own.has_number |= own.targets != content.targets;
        for target in content.targets.iter().filter(|it| it.place.is_in_frame()) {
            let cells = self
                .cells(target.place)
                .into_iter()
                .flat_map(|it| it.within(target.bytes(Interval::at_least(0))));
            behind.add(cells.map(|it| it.1.taint).min().unwrap_or_default());
            self.escape(&Fact::pointing_to(target.place));
        }
        Content {
            behind: own.behind.max(behind),
            constant: None,
            ..own
        }
    }
}

fn is_plain(access: Access) -> bool {
    !access.volatile && access.first_bit == 0 && access.bits.is_multiple_of(8)
}
