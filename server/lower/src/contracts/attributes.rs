//! The clauses that C itself states: in a parameter's declarator, in `access` and in `counted_by`.

use ambit_contract::{Form, Memory, Predicate, Region, Source, Stated, StatedAs, Term};
use ambit_ir::{self as ir};
use ambit_preprocess::Symbol;
use ambit_syntax::{Field, Kind, Node, TokenRange};

use super::{Reader, RecordParameter, pointer};
use crate::emit::Place;
use crate::types::{Type, TypeKind};

impl Reader<'_, '_> {
    pub(super) fn read_parameters(&mut self, result: &Type) {
        for (node, index, ty) in self.parameters.clone() {
            let Some(element) = ty.pointee() else {
                continue;
            };
            let innermost = std::iter::successors(node.field(Field::Declarator), |it| {
                it.field(Field::Declarator)
            })
            .filter(|it| it.kind() != Kind::Identifier)
            .last();
            let own = |word: &str| {
                innermost.is_some_and(|it| it.tokens().iter().any(|it| it.text() == word))
            };
            if own("restrict") {
                self.contract
                    .declared
                    .restricted
                    .push((index, !element.is_read_only()));
            }
            if let Some(length) = innermost
                .filter(|_| own("static"))
                .and_then(|it| it.field(Field::Value))
                && let Ok(count) = self.lowerer.term(|it| it.value(length).value)
            {
                self.require_room(index, element, count, !element.is_read_only(), false, node);
            }
        }
        let all = self
            .parameters
            .iter()
            .map(|it| (Some(it.1), it.2.clone()))
            .chain([(None, result.clone())])
            .collect::<Vec<_>>();
        for (index, ty) in all {
            if let Some(pointee) = ty.pointee().filter(|it| it.is_record())
                && let Some(record) = self.lowerer.ir.types.ir_record(pointee)
            {
                let counted = self.counted_members(pointee);
                self.contract.records.push(RecordParameter {
                    index,
                    record: record.id,
                    is_constant: pointee.is_read_only(),
                    counted,
                });
            }
        }
    }

    /// `access(mode, pointer, count)`, which lets the pointer be null.
    pub(super) fn read_access(&mut self, attribute: Node<'_>) -> Option<()> {
        let mut arguments = attribute
            .children()
            .skip_while(|it| it.symbol().as_str().trim_matches('_') != "access")
            .skip(1);
        let is_written = match arguments.next()?.symbol().as_str().trim_matches('_') {
            "read_only" | "none" => false,
            "write_only" | "read_write" => true,
            _ => return None,
        };
        let mut parameter = || {
            self.parameters
                .get(usize::try_from(self.lowerer.try_constant(arguments.next()?)?.0 - 1).ok()?)
                .cloned()
        };
        let ((_, index, ty), (_, counter, count)) = (parameter()?, parameter()?);
        let count = Term::new(self.lowerer.ir.ir_type(&count), Form::Parameter(counter));
        self.require_room(index, ty.pointee()?, count, is_written, true, attribute)
    }

    fn require_room(
        &mut self,
        index: u32,
        element: &Type,
        count: Term,
        is_written: bool,
        may_be_null: bool,
        node: Node<'_>,
    ) -> Option<()> {
        count.ty.as_int()?;
        let size = u32::try_from(self.lowerer.ir.types.size_of(element)?)
            .ok()
            .filter(|&it| it > 0)?;
        let room = room_for(pointer(index), count, size, is_written);
        let predicate = if may_be_null {
            Predicate::Any(vec![Predicate::is_null(&pointer(index)), room])
        } else {
            room
        };
        let source = self.source(
            StatedAs::Attribute,
            &ambit_preprocess::Token::spell(node.tokens()),
            node.range(),
        );
        self.contract
            .declared
            .requires
            .push(Stated { predicate, source });
        Some(())
    }

    fn counted_members(&mut self, record: &Type) -> Vec<Stated> {
        let members = self
            .lowerer
            .ir
            .types
            .record_of(record)
            .map(|it| it.members.clone())
            .unwrap_or_default();
        let stated = members.iter().filter_map(|member| {
            let (name, counter) = (member.name?, member.counter?);
            let mut read = |name: Symbol| {
                self.lowerer.term(|it| {
                    let start = it.ir.builder.emit(ir::Op::Parameter(0), ir::Type::Pointer);
                    let place = it.ir.plain_member(
                        &Place::at(start, record.clone(), TokenRange::default()),
                        name,
                    );
                    place
                        .map(|place| it.ir.read(&place))
                        .unwrap_or_else(|| it.ir.unknown(Type::UNKNOWN))
                        .value
                })
            };
            let (start, count) = (
                read(name).ok()?,
                read(counter.name)
                    .ok()
                    .filter(|it| it.ty.as_int().is_some())?,
            );
            let (TypeKind::Pointer(element) | TypeKind::Array(element, _)) = &member.ty.kind else {
                return None;
            };
            let size = if counter.counts_bytes {
                1
            } else {
                u32::try_from(self.lowerer.ir.types.size_of(element)?).ok()?
            };
            let (is_absent, is_written) = (
                Predicate::is_null(&start),
                !element.is_read_only() && !record.is_read_only(),
            );
            let room = room_for(start, count, size, is_written);
            let text = format!(
                "{name} has {} {}",
                counter.name,
                if counter.counts_bytes {
                    "bytes"
                } else {
                    "elements"
                }
            );
            let source = Source {
                stated_as: StatedAs::Invariant,
                owner: name.as_str(),
                text: text.into(),
            };
            Some(Stated {
                predicate: if member.ty.is_array() {
                    room
                } else {
                    Predicate::Any(vec![is_absent, room])
                },
                source,
            })
        });
        stated.collect()
    }
}

/// That `count` elements of `size` bytes may be read, or also written.
fn room_for(start: Term, count: Term, size: u32, is_written: bool) -> Predicate {
    let access = if is_written {
        Memory::Writable
    } else {
        Memory::Readable
    };
    Predicate::Memory(
        access,
        Region {
            start,
            count: Some(count),
            size,
        },
    )
}
