//! A predicate as assumptions. They have no branches, since what a branch says is lost where paths meet.
//! To assume less than was said is always sound.

use ambit_ir::{About, BinaryOp, Comparison, Element, Extent, Given, Op, Overflow, Type, Value};

use super::Speller;
use crate::{Form, Memory, Predicate, Region, Term};

/// How many disjunctions one predicate may become.
const MOST_CLAUSES: usize = 48;

/// Comparisons with their outcomes, and perhaps one more part. One of them all holds.
#[derive(Clone, Default)]
struct Disjunction<'a> {
    plain: Vec<(&'a Term, bool)>,
    other: Option<&'a Predicate>,
}

impl Speller<'_> {
    pub fn assume(&mut self, predicate: &Predicate) {
        for Disjunction { plain, other } in predicate
            .conjuncts()
            .into_iter()
            .flat_map(disjunctions)
            .map(without_null_test)
        {
            let unless: Vec<Value> = plain.iter().map(|it| self.outcome(it.0, it.1)).collect();
            match other {
                None => _ = self.builder.emit(Op::OneOf(unless), Type::Opaque),
                Some(Predicate::Memory(memory, region)) => {
                    self.assume_memory(*memory, region, &unless)
                }
                Some(Predicate::Separated(both)) => {
                    let [a, b] = both.each_ref().map(|it| self.extent(it, false));
                    self.give(About::Apart(b), a, &unless);
                }
                Some(Predicate::ForAll { name, bounds, body }) => body
                    .conjuncts()
                    .into_iter()
                    .for_each(|it| _ = self.assume_elements(*name, bounds, it, &unless)),
                Some(Predicate::Is(..) | Predicate::All(_) | Predicate::Any(_)) => {}
            }
        }
    }

    fn assume_memory(&mut self, memory: Memory, region: &Region, unless: &[Value]) {
        let extent = self.extent(region, memory == Memory::Writable);
        let abouts = match memory {
            Memory::Readable | Memory::Writable => vec![About::Room, About::Alive],
            Memory::Initialized => return self.assume_initialized(extent, unless),
            Memory::Freeable => vec![About::Freeable, About::Alive],
        };
        abouts
            .into_iter()
            .for_each(|it| self.give(it, extent, unless));
        // Either there are no bytes, or the pointer is not null.
        let null = self.builder.emit(Op::Int(0), Type::Pointer);
        let mut ways = vec![self.builder.emit(
            Op::Compare(Comparison::NotEqual, extent.address, null),
            Type::BOOL,
        )];
        if let Some(count) = extent.count {
            let zero = self
                .builder
                .emit(Op::Int(0), self.builder.function().ty(count));
            ways.push(
                self.builder
                    .emit(Op::Compare(Comparison::LessEqual, count, zero), Type::BOOL),
            );
        }
        if extent.count.is_some() || extent.extra > 0 {
            self.builder
                .emit(Op::OneOf([&ways, unless].concat()), Type::Opaque);
            self.give(About::NotNull, extent, unless);
        }
    }

    fn assume_initialized(&mut self, extent: Extent, unless: &[Value]) {
        self.give(About::Initialized, extent, unless);
        if unless.is_empty() && extent.count.is_none() && !extent.is_whole() {
            let size = self.builder.bytes_of(extent);
            self.builder.emit(
                Op::Written {
                    address: extent.address,
                    size,
                },
                Type::Opaque,
            );
        }
    }

    /// A comparison of an element at `base + stride · name` with something that does not depend on the name.
    fn assume_elements(
        &mut self,
        name: usize,
        [low, high]: &[Term; 2],
        part: &Predicate,
        unless: &[Value],
    ) -> Option<()> {
        let Predicate::Is(term, truth) = part else {
            return None;
        };
        let Form::Compare(comparison, a, b) = &*term.form else {
            return None;
        };
        let varies = |it: &Term| it.has(&|it| *it == Form::Named(name));
        (varies(a) != varies(b)).then_some(())?;
        let (element, other) = if varies(a) {
            (widened(a), b)
        } else {
            (widened(b), a)
        };
        let Form::Load(place) = &*element.form else {
            return None;
        };
        let stride = i64::try_from(stride(&place.address, name)?)
            .ok()
            .filter(|&it| it > 0)?;
        (place.first_bit == 0 && place.bits % 8 == 0 && !place.volatile && !self.is_unsteady)
            .then_some(())?;
        let ([low, high], ty) = ([low, high].map(|it| self.term(it)), low.ty);
        self.bind(name, low);
        let (address, one) = (self.term(&place.address), self.builder.emit(Op::Int(1), ty));
        let last = self.builder.emit(
            Op::Binary(BinaryOp::Subtract, Overflow::Undefined, high, low),
            ty,
        );
        let count = self.builder.emit(
            Op::Binary(BinaryOp::Add, Overflow::Undefined, last, one),
            ty,
        );
        let compared = Some((*comparison, self.term(other), varies(a), *truth));
        let about = About::Elements(Element {
            stride,
            bits: place.bits,
            ty: element.ty,
            compared,
            range: None,
        });
        self.give(
            about,
            Extent {
                scale: stride,
                ..Extent::counted(address, count, 0)
            },
            unless,
        );
        Some(())
    }

    fn give(&mut self, about: About, extent: Extent, unless: &[Value]) {
        self.builder.emit(
            Op::Given(Box::new(Given {
                about,
                extent,
                unless: unless.to_vec(),
            })),
            Type::Opaque,
        );
    }
}

fn disjunctions(predicate: &Predicate) -> Vec<Disjunction<'_>> {
    match predicate {
        Predicate::Is(term, truth) => vec![Disjunction {
            plain: vec![(term, *truth)],
            other: None,
        }],
        Predicate::All(parts) => parts.iter().flat_map(disjunctions).collect(),
        Predicate::Any(parts) => {
            parts
                .iter()
                .map(disjunctions)
                .fold(vec![Disjunction::default()], |so_far, more| {
                    let pairs = so_far.iter().flat_map(|a| more.iter().map(move |b| (a, b)));
                    let simple = pairs
                        .filter(|it| it.0.other.is_none() || it.1.other.is_none())
                        .take(MOST_CLAUSES);
                    simple
                        .map(|(a, b)| Disjunction {
                            plain: [&a.plain[..], &b.plain].concat(),
                            other: a.other.or(b.other),
                        })
                        .collect()
                })
        }
        other => vec![Disjunction {
            plain: Vec::new(),
            other: Some(other),
        }],
    }
}

/// `p == NULL || p->n < 8` may as well say `p->n < 8`, since no run reads what is behind null.
fn without_null_test(mut whole: Disjunction<'_>) -> Disjunction<'_> {
    fn is_behind(term: &Term, pointer: &Term, is_loaded: bool) -> bool {
        match &*term.form {
            _ if term == pointer => is_loaded,
            Form::Parameter(_) | Form::Result | Form::Named(_) | Form::Address(_) => false,
            form => term
                .operands()
                .all(|it| is_behind(it, pointer, is_loaded || matches!(form, Form::Load(_)))),
        }
    }
    let is_idle = |index: usize| {
        let (test, truth) = whole.plain[index];
        let Form::Compare(comparison @ (Comparison::Equal | Comparison::NotEqual), pointer, null) =
            &*test.form
        else {
            return false;
        };
        let others = whole
            .plain
            .iter()
            .enumerate()
            .filter(|it| it.0 != index)
            .map(|it| it.1.0);
        let others: Vec<&Term> = others
            .chain(whole.other.into_iter().flat_map(Predicate::terms))
            .collect();
        pointer.ty == Type::Pointer
            && null.constant() == Some(0)
            && truth == (*comparison == Comparison::Equal)
            && !others.is_empty()
            && others.iter().all(|it| is_behind(it, pointer, false))
    };
    if let Some(index) = (0..whole.plain.len()).find(|&it| is_idle(it)) {
        whole.plain.remove(index);
    }
    whole
}

/// A term without the conversions that change no value.
fn widened(term: &Term) -> &Term {
    match &*term.form {
        Form::Convert(inner)
            if term
                .ty
                .as_int()
                .zip(inner.ty.as_int())
                .is_some_and(|it| it.0.includes(it.1)) =>
        {
            widened(inner)
        }
        _ => term,
    }
}

/// By how much an address grows with a name, up to the size of the address space.
fn stride(term: &Term, name: usize) -> Option<i128> {
    let bits = |it: &Term| it.ty.as_int().map(|it| it.bits);
    match &*term.form {
        _ if !term.has(&|it| *it == Form::Named(name)) => Some(0),
        Form::Named(_) => Some(1),
        Form::Offset(base, bytes, _) => Some(
            stride(base, name)?
                + stride(bytes, name).filter(|_| is_exact(bytes, name, bits(bytes)))?,
        ),
        Form::Convert(a) | Form::Binary(BinaryOp::Subtract, _, a, _)
            if term
                .operands()
                .skip(1)
                .all(|it| stride(it, name) == Some(0)) =>
        {
            stride(a, name)
        }
        Form::Binary(BinaryOp::Add, _, a, b) => Some(stride(a, name)? + stride(b, name)?),
        Form::Binary(BinaryOp::Multiply, _, a, b) => match (a.constant(), b.constant()) {
            (_, Some(factor)) => stride(a, name)?.checked_mul(factor),
            (Some(factor), _) => stride(b, name)?.checked_mul(factor),
            _ => None,
        },
        _ => None,
    }
    .filter(|it| it.abs() < 1 << 32)
}

/// Whether no part that depends on the name is cut to fewer bits than an offset has.
fn is_exact(term: &Term, name: usize, bits: Option<u8>) -> bool {
    !term.has(&|it| *it == Form::Named(name))
        || (term.ty.as_int().map(|it| it.bits) >= bits
            && term.operands().all(|it| is_exact(it, name, bits)))
}
