//! What has one state for the whole run: the globals, and what code out of sight knows.

use std::ops::Range;
use std::sync::Arc;

use ambit_ir::{Constant, Linkage, Member, Name, ObjectData, Op, Storage};
use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::{ALL_BYTES, Cells, Content};
use super::facts::{Level, Place, Taint, Targets, clamped};
use crate::control::closure;
use crate::program::Program;

#[derive(Default)]
pub(super) struct Shared {
    pub statics: Vec<Static>,
    by_name: FxHashMap<Name, u32>,
    literals: FxHashMap<ObjectData, u32>,
    /// The globals that code does more with than read, unless some code is not understood.
    changeable: Option<FxHashSet<Name>>,
    /// What code out of sight can read.
    pub exposed: Taint,
    /// What may have been written to any memory that has escaped.
    pub stray: Taint,
    pub declared_members: FxHashMap<Member, Taint>,
    /// The members in which a function leaves a secret for its unseen caller: in itself, and behind it.
    pub learned_members: FxHashMap<Member, (Taint, Taint)>,
    /// The secrets as they are written.
    pub names: Vec<Arc<str>>,
    pub has_changed: bool,
}

pub(super) struct Static {
    pub cells: Cells,
    pub function: Option<Name>,
    pub is_constant: bool,
    pub has_escaped: bool,
}

impl Shared {
    pub fn of(program: &Program<'_>) -> Shared {
        let mut changeable = FxHashSet::default();
        for procedure in &program.procedures {
            let Some(ir) = procedure
                .body
                .filter(|_| !procedure.is_doubtful)
                .map(|it| it.ir)
            else {
                return Shared::default();
            };
            let only_reads = |it: &&Op| {
                matches!(
                    it,
                    Op::Load(_) | Op::Offset(..) | Op::Observe(..) | Op::Check(..)
                )
            };
            let operands = ir
                .values
                .values()
                .map(|it| &it.op)
                .filter(|it| !only_reads(it))
                .flat_map(Op::operands);
            let used = operands.chain(
                ir.blocks
                    .values()
                    .flat_map(|it| it.exit.operands())
                    .copied(),
            );
            changeable
                .extend(used.filter_map(|it| ir.objects[ir.named_object(it)?].name().cloned()));
        }
        Shared {
            changeable: Some(changeable),
            ..Shared::default()
        }
    }

    pub fn secret_named(&mut self, text: &Arc<str>) -> Taint {
        let known = self.names.iter().position(|it| it == text);
        self.names.extend(known.is_none().then(|| Arc::clone(text)));
        Taint {
            level: Level::Secret,
            source: known.unwrap_or(self.names.len() - 1) as u32,
        }
    }

    pub fn known(&self, name: &Name) -> Option<u32> {
        self.by_name.get(name).copied()
    }

    pub fn index_of(&mut self, program: &Program<'_>, data: &ObjectData) -> u32 {
        let new = self.statics.len() as u32;
        let index = match data.name() {
            Some(name) => *self.by_name.entry(name.clone()).or_insert(new),
            None => *self.literals.entry(data.clone()).or_insert(new),
        };
        if index != new {
            return index;
        }
        let function = matches!(data.storage, Storage::Function(..))
            .then(|| data.name().cloned())
            .flatten();
        let initial = data.initial.clone().or_else(|| {
            program
                .linker
                .initializer(data.name().filter(|_| function.is_none())?)
        });
        let is_constant = data.read_only || function.is_some();
        // A function without secrets is not interpreted, and may store any pointer.
        let is_untouched = data
            .name()
            .zip(self.changeable.as_ref())
            .is_some_and(|(name, all)| name.linkage != Linkage::External && !all.contains(name));
        let cells = Cells::filled(Content {
            has_number: !(is_constant || is_untouched) || initial.is_none(),
            ..Content::default()
        });
        self.statics.push(Static {
            cells,
            function,
            is_constant,
            has_escaped: false,
        });
        for entry in initial.iter().flat_map(|it| it.iter()) {
            let content = match &entry.value {
                Constant::Address(object, offset) => {
                    let other = self.index_of(program, object);
                    // Such a function may also write through this pointer.
                    if !self.statics[other as usize].is_constant {
                        self.write(other, ALL_BYTES, &Content::anything(Taint::PUBLIC));
                    }
                    let targets = Targets::of(Place::Static(other));
                    Content {
                        targets: targets
                            .map(|it| it.moved(ambit_domains::Interval::exactly(*offset))),
                        ..Content::default()
                    }
                }
                Constant::Int(0) | Constant::Float(_) => continue,
                Constant::Int(_) if entry.ty != ambit_ir::Type::Pointer => continue,
                Constant::Int(_) | Constant::Unknown => Content::anything(Taint::PUBLIC),
            };
            let bytes = clamped((entry.bit_offset / 8).into())
                ..clamped((entry.bit_offset + entry.bits).div_ceil(8).into());
            self.statics[index as usize]
                .cells
                .change(bytes, |it| it.add(&content, false));
        }
        // The IR takes an alias for a pointer from code out of sight.
        if data
            .name()
            .is_some_and(|it| it.linkage == Linkage::External || program.linker.has_alias(it))
        {
            self.escape(index);
        }
        index
    }

    /// The content's pointers must lead to no frame.
    pub fn write(&mut self, index: u32, bytes: Range<i64>, content: &Content) {
        let own = &mut self.statics[index as usize];
        let before = own.cells.clone();
        own.cells.change(bytes, |it| it.add(content, true));
        if own.cells != before {
            self.has_changed = true;
            if std::mem::take(&mut own.has_escaped) {
                self.escape(index);
            }
        }
    }

    pub fn escape(&mut self, index: u32) {
        let mut pending = vec![index];
        while let Some(index) = pending.pop() {
            let own = &mut self.statics[index as usize];
            if !std::mem::replace(&mut own.has_escaped, true) {
                pending.extend(statics_in(&own.cells));
                // Nothing that was found without this has used it, unless there are stray writes.
                self.has_changed |= !own.is_constant && self.stray != Taint::PUBLIC;
                let taint = own.cells.taint();
                self.expose(taint);
            }
        }
    }

    pub fn expose(&mut self, taint: Taint) {
        self.has_changed |= self.exposed.add(taint.doubted());
    }

    pub fn write_astray(&mut self, taint: Taint) {
        self.expose(taint);
        self.has_changed |= self.stray.add(taint.doubted());
    }

    /// The greatest taint in a static, and in those that it leads to.
    pub fn taint_from(&self, index: u32) -> Taint {
        let cells = |it: u32| &self.statics[it as usize].cells;
        closure([index], |_| true, |it| statics_in(cells(it)))
            .into_iter()
            .map(|it| cells(it).taint())
            .max()
            .unwrap_or_default()
    }
}

fn statics_in(cells: &Cells) -> Vec<u32> {
    let all = cells.within(ALL_BYTES).flat_map(|it| it.1.targets.places());
    all.filter_map(|it| {
        if let Place::Static(index) = it {
            Some(index)
        } else {
            None
        }
    })
    .collect()
}
