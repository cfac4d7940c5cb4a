//! `secret` and `public`, in a contract and as statements.

use std::ops::Range;

use ambit_contract::{Form, Region, Term};
use ambit_domains::Interval;
use ambit_ir::{Access, Type, Value};
use ambit_lower::{Mark, Marked};

use super::cells::Content;
use super::facts::{FAR, Fact, Place, Taint};
use super::frame::Frame;

/// The site of the objects that the paths of a function's own contract lead to.
const OWN_CONTRACT: u32 = u32::MAX;

/// The kinds of object below this are a callee's.
const FIRST_KIND: u32 = 64;

/// What the names in a contract stand for.
pub(super) struct Names<'n> {
    pub site: u32,
    pub arguments: &'n mut [Fact],
    /// `None` before the call.
    pub result: Option<&'n mut Fact>,
}

impl Frame<'_, '_> {
    pub fn enter(&mut self) {
        self.mark_own(None);
        let named = self
            .body
            .ir
            .objects
            .values()
            .filter_map(|it| self.engine.shared.known(it.name()?));
        self.nearby = named
            .map(|it| self.engine.shared.taint_from(it))
            .fold(self.taint_from(&self.arguments), Taint::max);
        if self.engine.is_blurred(self.procedure) {
            self.nearby
                .add(self.engine.interest.taint_in(self.procedure));
        }
    }

    pub fn mark_at_return(&mut self, result: &mut Fact) {
        self.mark_own(Some(result));
    }

    pub fn mark_in_body(&mut self, value: Value, fact: &mut Fact) {
        let Some(mark) = self.body.map.flows.marks.get(&value) else {
            return;
        };
        let taint = self.taint_of(mark);
        let Some(extent) = mark.what else {
            return mark_value(fact, self.body.ir.ty(value), taint);
        };
        let counted = extent.count.map(|it| {
            self.operand(it)
                .range()
                .times(Interval::exactly(extent.scale.into()))
        });
        let size = (!extent.is_whole())
            .then(|| counted.unwrap_or(Interval::exactly(0)).high + i128::from(extent.extra));
        self.mark_memory(fact, size, taint);
    }

    /// What is secret is so from the start, and what is public only once the function returns.
    pub fn apply_marks(&mut self, marks: &[Mark<Marked>], mut names: Names<'_>) {
        let mut kind = FIRST_KIND;
        for mark in marks
            .iter()
            .filter(|it| it.is_secret || names.result.is_some())
            .collect::<Vec<_>>()
        {
            let taint = self.taint_of(mark);
            match &mark.what {
                Marked::Value(term) => names
                    .of(term)
                    .into_iter()
                    .for_each(|it| mark_value(it, term.ty, taint)),
                Marked::Memory(Region { start, count, size }) => {
                    let Some(address) = self.evaluate(start, &mut names, &mut kind) else {
                        continue;
                    };
                    let count = count
                        .as_ref()
                        .and_then(|it| self.evaluate(it, &mut names, &mut kind));
                    // The world has no bytes of its own to mark.
                    if let Some(pointer) = names
                        .of(start)
                        .filter(|it| it.targets.has(Place::World) && count.is_none())
                    {
                        pointer.behind = taint;
                    }
                    self.mark_memory(
                        &address,
                        count.map(|it| it.range().high.saturating_mul((*size).into())),
                        taint,
                    );
                }
                Marked::Member(_) => {}
            }
        }
    }

    /// Makes bytes secret without a write, other than those that have been published.
    pub fn conceal(&mut self, place: Place, bytes: Range<i64>, content: &Content) {
        let taint = content.taint.max(content.behind);
        match place {
            Place::Static(index) => self.engine.shared.write(index, bytes, content),
            Place::World | Place::Unseen => self.engine.shared.expose(taint),
            Place::Local(_) | Place::Outer(_) | Place::Made(..) => {
                let object = self.memory.object(place);
                object.cells.change(bytes, |it| {
                    if !it.is_published {
                        it.add(content, false)
                    }
                });
                if object.has_escaped {
                    self.engine.shared.expose(taint);
                }
            }
        }
    }

    fn mark_own(&mut self, result: Option<&mut Fact>) {
        let marks = self.engine.marks(
            self.procedure,
            self.engine.program.procedures[self.procedure].name,
        );
        let mut arguments = std::mem::take(&mut self.arguments);
        self.apply_marks(
            &marks,
            Names {
                site: OWN_CONTRACT,
                arguments: &mut arguments,
                result,
            },
        );
        self.arguments = arguments;
    }

    fn taint_of<T>(&mut self, mark: &Mark<T>) -> Taint {
        let taint = if mark.is_secret {
            self.engine.shared.secret_named(&mark.text)
        } else {
            Taint::PUBLIC
        };
        self.nearby.add(taint);
        taint
    }

    /// Without a size, up to the end of the member or the object.
    fn mark_memory(&mut self, address: &Fact, size: Option<i128>, taint: Taint) {
        for target in address.targets.iter() {
            let mut bytes = target.bytes(size.map_or(Interval::at_least(0), |it| Interval {
                low: 0,
                high: it.max(0),
            }));
            bytes.end = bytes.end.min(
                target
                    .within
                    .filter(|_| size.is_none())
                    .map_or(FAR, |it| it.end),
            );
            let is_public = taint == Taint::PUBLIC;
            match target.place {
                // Where it is not known which bytes are meant, the others must stay secret.
                _ if is_public && (address.targets.0.len() > 1 || !target.is_exact()) => {}
                Place::Static(index) if is_public => {
                    let own = (index, bytes.start, bytes.end);
                    self.memory.published.retain(|it| *it != own);
                    self.memory.published.push(own);
                }
                Place::Static(index) => self.memory.published.retain(|it| it.0 != index),
                Place::World | Place::Unseen => {}
                place => self.memory.object(place).cells.change(bytes.clone(), |it| {
                    it.is_published = is_public;
                    if is_public {
                        (it.taint, it.members) = (Taint::PUBLIC, None);
                    }
                }),
            }
            if !is_public {
                self.conceal(target.place, bytes, &Content::tainted(taint));
            }
        }
    }

    /// `None` for what names the result, before there is one.
    fn evaluate(&mut self, term: &Term, names: &mut Names<'_>, kind: &mut u32) -> Option<Fact> {
        Some(match &*term.form {
            Form::Parameter(_) | Form::Result => names.of(term)?.clone(),
            Form::Int(value) => Fact::exactly(*value),
            Form::Address(object) => Fact::pointing_to(Place::Static(
                self.engine.shared.index_of(self.engine.program, object),
            )),
            Form::Convert(inner) | Form::Old(inner) => {
                self.evaluate(inner, names, kind)?.as_type(term.ty)
            }
            Form::Offset(base, bytes, _) => {
                let (base, by) = (
                    self.evaluate(base, names, kind)?,
                    self.evaluate(bytes, names, kind)?.range(),
                );
                Fact {
                    targets: base
                        .targets
                        .map(|it| super::facts::Target { within: None, ..it }.moved(by)),
                    ..base
                }
            }
            Form::Load(place) => {
                let address = self.evaluate(&place.address, names, kind)?;
                let access = Access {
                    address: Value::from_u32(0),
                    first_bit: place.first_bit,
                    bits: place.bits,
                    volatile: place.volatile,
                    member: place.member,
                };
                *kind += 1;
                self.load(names.site, *kind, &address, access, term.ty)
            }
            Form::Binary(op, overflow, a, b) => {
                let (a, b) = (
                    self.evaluate(a, names, kind)?,
                    self.evaluate(b, names, kind)?,
                );
                let exact = a
                    .constant()
                    .zip(b.constant())
                    .and_then(|(a, b)| op.apply(*overflow, a, b, term.ty.as_int()?));
                exact.map_or(Fact::any(term.ty, Taint::PUBLIC), Fact::exactly)
            }
            Form::Named(_)
            | Form::Float(_)
            | Form::Any(_)
            | Form::Length(_)
            | Form::Difference(..)
            | Form::Least(..)
            | Form::Compare(..) => Fact::any(term.ty, Taint::PUBLIC),
        })
    }
}

impl Names<'_> {
    fn of(&mut self, term: &Term) -> Option<&mut Fact> {
        match *term.form {
            Form::Parameter(index) => self.arguments.get_mut(index as usize),
            Form::Result => self.result.as_deref_mut(),
            _ => None,
        }
    }
}

/// A secret may be any value, whatever this run has passed.
fn mark_value(fact: &mut Fact, ty: Type, taint: Taint) {
    *fact = if taint == Taint::PUBLIC {
        Fact {
            taint,
            ..fact.clone()
        }
    } else {
        Fact::any(ty, taint)
    };
}
