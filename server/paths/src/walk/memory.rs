//! Loads, stores, copies, and what code that is not followed does to memory.

use ambit_ir::{Access, Constant, Initial, Storage, Type, Value};

use crate::path::{Cell, Contents, Held, Input, Path};
use crate::terms::{Atom, Form, Moment, Term};
use crate::walk::Walker;

const MOST_CELLS: usize = 48;

impl Walker<'_, '_> {
    pub fn load(&mut self, path: &mut Path, access: Access, ty: Type) -> Held {
        let address = self.term(path, access.address);
        if let Some((base, _)) = self
            .terms
            .split(address)
            .filter(|it| access.volatile || it.1.as_constant().is_none())
        {
            self.give_cells_away(path, base);
        }
        let Some((base, offset)) = self.terms.split(address).filter(|_| !access.volatile) else {
            return self.terms.unknown(Form::Unknown, ty).into();
        };
        let (
            contents,
            Access {
                first_bit, bits, ..
            },
        ) = (path.contents(base), access);
        let cells = || contents.into_iter().flat_map(|it| &it.cells);
        if let Some(cell) = cells().find(|it| {
            (it.offset, it.first_bit, it.bits) == (offset, first_bit, bits) && it.ty == ty
        }) {
            return cell.held;
        }
        let links = Some(path.links);
        let is_untouched = cells().all(|it| !it.overlaps(offset, first_bit, bits.into(), true));
        if is_untouched && contents.is_some_and(|it| it.is_zero) {
            return Term::of(0).into();
        }
        // What is read as another type, as through a union, is not followed.
        if !is_untouched {
            self.give_cells_away(path, base);
        }
        let variable = if let Form::Global(name) = &self.terms[base].form {
            Some(ambit_ir::Member::of_variable(&name.text))
        } else {
            None
        };
        let is_declared = access
            .member
            .into_iter()
            .chain(variable)
            .any(|it| self.program.is_untrusted(it));
        let source = path
            .input_at(&self.terms, address)
            .map(|it| it.source)
            .or(is_declared.then(|| self.now(path)));
        let term = self
            .initial(base, offset, access)
            .filter(|_| is_untouched && !is_declared)
            .unwrap_or_else(|| {
                let atom = self.terms.fresh(Form::Loaded(address), ty);
                self.terms[atom].is_byte = bits == 8 && ty.as_int().is_some_and(|it| it.bits == 8);
                if let Some(int) = ty.as_int().filter(|it| !it.signed && bits < it.bits.into()) {
                    self.terms[atom].range.high = int.max() >> (u32::from(int.bits) - bits);
                }
                source
                    .into_iter()
                    .for_each(|it| self.distrust(path, atom, it));
                self.terms.term(atom)
            });
        put(
            path.contents_mut(base),
            Cell {
                offset,
                first_bit,
                bits,
                ty,
                held: term.into(),
                links,
            },
        );
        term.into()
    }

    /// A number, or what a pointer points to.
    pub fn distrust(&mut self, path: &mut Path, atom: Atom, source: Moment) {
        match self.terms[atom].ty {
            Type::Pointer => path.contents_mut(atom).untrusted = Some(Input::whole(source)),
            _ => self.terms[atom].source = Some(source),
        }
    }

    /// What a constant holds. A hook's first target speaks for the hook.
    fn initial(&mut self, base: Atom, offset: Term, access: Access) -> Option<Term> {
        let (data, position) = (
            self.statics.get(&base)?,
            u64::try_from(8 * offset.as_constant()? + i128::from(access.first_bit)).ok()?,
        );
        let is_constant = data.read_only;
        let all = data
            .initial
            .clone()
            .or_else(|| self.program.initializer(data.name()?))?;
        let found: &Initial = all
            .iter()
            .take(4 * MOST_CELLS)
            .rfind(|it| (it.bit_offset, it.bits) == (position, access.bits.into()))?;
        match &found.value {
            &Constant::Int(value) if is_constant => Some(Term::of(value)),
            Constant::Address(target, 0) if let Storage::Function(name, _) = &target.storage => {
                let atom = self
                    .terms
                    .shared(Form::Function(name.clone()), Type::Pointer);
                Some(self.terms.term(atom))
            }
            _ => None,
        }
    }

    pub fn store(&mut self, path: &mut Path, store: Value, access: Access, ty: Type, held: Held) {
        // Whoever finds the pointer may write through it.
        if let Some(target) = self
            .terms
            .base(held.term)
            .filter(|&it| path.contents(it).is_some_and(|it| it.unwritten.is_some()))
        {
            path.contents_mut(target).unwritten = None;
        }
        let address = self.term(path, access.address);
        self.at_store(path, store, address, held.term);
        let Some((base, offset)) = self.terms.split(address) else {
            return;
        };
        path.links += u32::from(
            ty == Type::Pointer
                && matches!(self.terms[base].form, Form::Loaded(_) | Form::Result(_)),
        );
        let links = Some(path.links);
        let (
            contents,
            Access {
                first_bit, bits, ..
            },
        ) = (path.contents_mut(base), access);
        contents.is_counted |= contents.cells.iter().any(|it| {
            it.offset == offset && it.held.term.plus(-1) == held.term && ty != Type::Pointer
        });
        if held.term == Term::of(0) {
            contents
                .untrusted
                .iter_mut()
                .for_each(|it| it.longest = None);
        }
        let count = contents.cells.len();
        contents.cells.retain(|it| it.offset.part == offset.part);
        if contents.cells.len() < count || offset.as_constant().is_none() {
            (contents.unwritten, contents.is_zero) = (None, false);
        }
        let is_same = |it: &Cell| (it.offset, it.first_bit, it.bits) == (offset, first_bit, bits);
        if contents
            .cells
            .iter()
            .any(|it| !is_same(it) && it.overlaps(offset, first_bit, bits.into(), true))
        {
            (contents.unwritten, contents.is_zero) = (None, false);
        }
        contents
            .cells
            .retain(|it| !it.overlaps(offset, first_bit, bits.into(), true));
        put(
            contents,
            Cell {
                offset,
                first_bit,
                bits,
                ty,
                held,
                links,
            },
        );
    }

    /// Some bytes get values that are not followed, or with `is_zero` zeros.
    pub fn overwrite(&mut self, path: &mut Path, address: Term, size: Option<Term>, is_zero: bool) {
        let Some((base, offset)) = self.terms.split(address) else {
            return;
        };
        let (contents, bits) = (
            path.contents_mut(base),
            size.and_then(Term::as_constant)
                .map_or(1 << 80, |it| 8 * it),
        );
        contents
            .cells
            .retain(|it| !it.overlaps(offset, 0, bits, true));
        (contents.unwritten, contents.is_zero) = (
            None,
            is_zero
                && (contents.is_zero
                    || (offset == Term::of(0) && size.is_some() && contents.size == size)),
        );
    }

    /// Says whether some bytes that have just been written come from outside.
    pub fn receive(
        &mut self,
        path: &mut Path,
        address: Term,
        size: Option<Term>,
        input: Option<Input>,
    ) {
        let Some((base, offset)) = self
            .terms
            .split(address)
            .filter(|_| input.is_some() || path.input_at(&self.terms, address).is_some())
        else {
            return;
        };
        let bytes = size
            .map(|it| path.range(&mut self.terms, it).high)
            .filter(|&it| it < Input::LONGEST);
        // Without a size only the first is sure, since it may be in a struct whose other members are the program's own.
        let bytes = bytes.unwrap_or(1);
        let offsets = ambit_domains::Interval {
            low: offset.constant,
            high: offset.constant + bytes - 1,
        };
        if input.is_some() || offset.as_constant().is_some() {
            path.contents_mut(base).untrusted = input.map(|it| Input {
                offsets,
                longest: it.longest.filter(|_| size.is_none()),
                ..it
            });
        }
    }

    pub fn copy(&mut self, path: &mut Path, to: Term, from: Term, size: Option<Term>) {
        self.terms
            .base(from)
            .into_iter()
            .for_each(|it| self.give_contents_away(path, it));
        let source = self
            .terms
            .split(from)
            .and_then(|(base, offset)| Some((path.memory.get(&base)?.clone(), offset)));
        self.overwrite(path, to, size, false);
        let input = path.input_at(&self.terms, from);
        self.receive(path, to, size, input);
        let (Some((source, start)), Some((base, offset))) = (source, self.terms.split(to)) else {
            return;
        };
        let (contents, bytes) = (
            path.contents_mut(base),
            size.and_then(Term::as_constant).unwrap_or(0),
        );

        for cell in source.cells.iter().filter(|it| {
            it.offset.part == start.part
                && it.offset.constant >= start.constant
                && it.offset.constant + i128::from(it.bits / 8) <= start.constant + bytes
        }) {
            put(
                contents,
                Cell {
                    offset: offset.plus(cell.offset.constant - start.constant),
                    ..*cell
                },
            );
        }
    }

    /// For code that is not followed, and gets these. It may well leave a struct as it is, and a path on which it does needs no
    /// further guess. But nothing that it could have changed is evidence.
    pub fn hand_over(&mut self, path: &mut Path, arguments: &[Term], with_globals: bool) {
        if with_globals {
            self.give_globals_away(path);
        }
        let globals = path
            .memory
            .keys()
            .copied()
            .filter(|&it| with_globals && matches!(self.terms[it].form, Form::Global(_)));
        let mut reached: Vec<Atom> = arguments
            .iter()
            .filter_map(|&it| self.terms.base(it))
            .chain(globals)
            .collect();
        let mut index = 0;
        while let Some(&base) = reached.get(index) {
            index += 1;
            let Some(mut contents) = path.contents(base).cloned() else {
                continue;
            };
            for target in contents
                .cells
                .iter()
                .filter_map(|it| self.terms.base(it.held.term))
            {
                if !reached.contains(&target) {
                    reached.push(target);
                }
            }
            if contents.untrusted.is_none()
                && matches!(self.terms[base].form, Form::Local | Form::Allocation)
            {
                contents.cells.retain(|it| {
                    it.ty == Type::Pointer
                        && it.held.term.as_constant().is_none()
                        && self.terms[base].form == Form::Allocation
                });
            }
            contents.cells.retain(|it| {
                self.terms
                    .base(it.held.term)
                    .and_then(|it| path.contents(it))
                    .is_none_or(|it| it.freed.is_none())
            });
            for cell in &mut contents.cells {
                let is_zero = path.is_zero(&mut self.terms, cell.held.term);
                cell.links = None;
                cell.held = if is_zero { Term::of(0) } else { cell.held.term }.into();
            }
            *path.contents_mut(base) = Contents {
                unwritten: None,
                is_zero: false,
                ..contents
            };
        }
        path.notes_mut().forget_followed();
    }
}

fn put(contents: &mut Contents, cell: Cell) {
    if contents.cells.len() == MOST_CELLS {
        contents.cells.remove(0);
        (contents.unwritten, contents.is_zero) = (None, false);
    }
    contents.cells.push(cell);
}
