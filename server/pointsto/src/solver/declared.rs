//! The objects that a program declares, and the pointers in their initializers.

use ambit_ir::{Constant, ObjectData, Storage, Type};

use super::Solver;
use crate::constraints::UNBOUNDED;
use crate::objects::{Exposure, Mark, ObjectKind, Place, Target, Watcher};
use crate::program::Definition;

impl Solver<'_> {
    pub(super) fn object(&mut self, part: usize, data: &ObjectData) -> usize {
        let has_addresses = || {
            data.initial
                .iter()
                .flat_map(|it| it.iter())
                .any(|it| it.ty == Type::Pointer || it.value == Constant::Unknown)
        };
        let object = match &data.storage {
            Storage::Function(name, _) => {
                let body = match (self.program.definition)(part, name) {
                    Definition::Part(body) => Some(body),
                    Definition::Several | Definition::Missing => None,
                };
                let kind = ObjectKind::Function(name.clone(), body);
                return *self
                    .named
                    .entry((name.clone(), body))
                    .or_insert_with(|| self.objects.add(kind));
            }
            Storage::Global(name) => *self.named.entry((name.clone(), None)).or_insert_with(|| {
                let variable = data
                    .variable()
                    .map(|it| self.objects.layouts.add_member(it, None));
                let (object, exposure) = (
                    self.objects
                        .add(variable.map_or(ObjectKind::Plain, ObjectKind::Variable)),
                    (self.program.exposure)(name),
                );
                self.objects.expose(object, exposure);
                self.shared_globals
                    .extend((exposure != Exposure::Hidden).then_some(object));
                object
            }),
            Storage::Literal if data.read_only && data.record.is_none() && !has_addresses() => {
                *self
                    .strings
                    .get_or_insert_with(|| self.objects.add(ObjectKind::Plain))
            }
            _ => self.objects.add(ObjectKind::Plain),
        };
        // A constant that is only declared here holds what some other file says.
        self.objects.all[object].is_read_only |= data.read_only && data.initial.is_some();
        if let Some(record) = &data.record {
            let is_array = data.size.is_none_or(|it| 8 * it > record.bits);
            let view = Mark::View(
                self.objects.layouts.add_record(record),
                if is_array {
                    Place::Element
                } else {
                    Place::Start
                },
            );
            self.objects.apply(
                view,
                Target {
                    object,
                    is_moved: false,
                },
            );
        }
        if has_addresses() && self.initialized.insert(object) {
            self.initialize(part, object, data);
        }
        object
    }

    fn initialize(&mut self, part: usize, object: usize, data: &ObjectData) {
        for initial in data.initial.iter().flat_map(|it| it.iter()) {
            let target = match initial.value {
                Constant::Address(ref target, offset) => {
                    Some((self.object(part, target), target, offset))
                }
                Constant::Int(0) => continue,
                _ if initial.ty == Type::Pointer || initial.ty == Type::Opaque => None,
                _ => continue,
            };
            let member = data
                .record
                .as_ref()
                .and_then(|it| it.member_at(initial.bit_offset, initial.bits, true));
            let holder = match member {
                Some(member) => {
                    let is_own = data
                        .record
                        .as_ref()
                        .is_some_and(|it| it.id == member.record);
                    let holder = is_own.then(|| {
                        let set = self.objects.sets.add_set();
                        self.objects.point(set, object);
                        set
                    });
                    self.accessed(member, holder, Watcher::StoreSlot)
                }
                None => {
                    self.objects.apply(
                        Mark::Pointers(UNBOUNDED),
                        Target {
                            object,
                            is_moved: false,
                        },
                    );
                    self.objects.contents(object)
                }
            };
            match target {
                Some((object, data, offset)) => {
                    let is_element = data
                        .record
                        .as_ref()
                        .is_some_and(|it| (8 * offset).checked_rem(it.bits.into()) == Some(0));
                    self.objects.sets.insert(
                        holder,
                        Target {
                            object,
                            is_moved: offset != 0 && !is_element,
                        }
                        .element(),
                    )
                }
                None => {
                    self.objects.point_astray(holder);
                    self.objects.sets.flow(self.untracked, holder);
                }
            }
        }
    }
}
