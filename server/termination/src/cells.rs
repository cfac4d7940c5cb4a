//! The places in memory that count as variables of a loop: those whose address is the same in all rounds.

use ambit_ir::{Access, Change, Member, Object, Op, Storage, Type, Value};
use rustc_hash::FxHashMap;

use crate::body::{Body, Region};

/// Each is held against every write of the loop.
const MOST_CELLS: usize = 48;

#[derive(Default)]
pub(crate) struct Cells {
    pub all: Vec<Cell>,
    pub of_load: FxHashMap<Value, usize>,
    /// The cells that an instruction may change, each with what it then holds, where that is known.
    pub written: FxHashMap<Value, Vec<(usize, Option<Value>)>>,
    /// All instructions that may change any memory.
    writes: Vec<Value>,
    /// Whether the loop is known to have none.
    pub is_untouched: bool,
}

pub(crate) struct Cell {
    place: Place,
    /// The first one.
    pub load: Value,
    pub is_written: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Place {
    root: Root,
    offset: i128,
    bits: u32,
    ty: Type,
}

#[derive(Clone, Copy, PartialEq)]
enum Root {
    Object(Object),
    /// A pointer from before the loop.
    Value(Value),
    /// The pointer in a cell that the loop leaves alone.
    Cell(usize),
}

impl Cells {
    pub fn of(body: &Body<'_>, region: &Region) -> Cells {
        let writes: Vec<Value> = body
            .instructions(region)
            .filter(|&it| is_write(body, it))
            .collect();
        let mut cells = Cells {
            is_untouched: writes.is_empty(),
            writes,
            ..Cells::default()
        };
        for load in body.instructions(region) {
            let Op::Load(access) = *body.ir.op(load) else {
                continue;
            };
            let place = cells
                .place(body, region, access, load)
                .filter(|_| is_steady(body, access));
            let Some(place) = place.filter(|_| !is_unordered(body, load)) else {
                continue;
            };
            match cells.all.iter().position(|it| it.place == place) {
                Some(known) => _ = cells.of_load.insert(load, known),
                None if cells.all.len() < MOST_CELLS => cells.add(body, region, place, load),
                None => {}
            }
        }
        cells
    }

    fn add(&mut self, body: &Body<'_>, region: &Region, place: Place, load: Value) {
        let (index, mut is_written) = (self.all.len(), false);
        for &write in &self.writes {
            let stored = match *body.ir.op(write) {
                Op::Store(access, value) => self
                    .place(body, region, access, value)
                    .map(|it| (it, value)),
                _ => None,
            };
            let holds = match stored {
                Some((own, value)) if own == place => {
                    Some(value).filter(|_| !is_unordered(body, write))
                }
                Some((own, _)) if own.root == place.root && !own.overlaps(place) => continue,
                Some((own, _)) if own.root == place.root => None,
                _ if may_change(body, write, load) => None,
                _ => continue,
            };
            self.written.entry(write).or_default().push((index, holds));
            is_written = true;
        }
        self.all.push(Cell {
            place,
            load,
            is_written,
        });
        self.of_load.insert(load, index);
    }

    fn place(
        &self,
        body: &Body<'_>,
        region: &Region,
        access: Access,
        value: Value,
    ) -> Option<Place> {
        let bits = u32::from(body.number_type(value)?.bits).next_multiple_of(8);
        (access.first_bit == 0 && access.bits == bits && !access.volatile).then_some(())?;
        let (mut pointer, mut offset) = (body.ir.held(access.address), 0);
        while let Op::Offset(base, bytes, _) = *body.ir.op(pointer)
            && let Some(bytes) = body.ir.constant(bytes)
        {
            (pointer, offset) = (body.ir.held(base), offset + bytes);
        }
        let root = match *body.ir.op(pointer) {
            Op::Address(object) => Root::Object(object),
            _ if !body.is_in(region, pointer) => Root::Value(pointer),
            _ => Root::Cell(
                *self
                    .of_load
                    .get(&pointer)
                    .filter(|&&it| !self.all[it].is_written)?,
            ),
        };
        Some(Place {
            root,
            offset,
            bits,
            ty: body.ir.ty(value),
        })
    }
}

impl Place {
    fn overlaps(self, other: Place) -> bool {
        let end = |it: Place| it.offset + i128::from(it.bits / 8);
        self.offset < end(other) && other.offset < end(self)
    }
}

/// Whether only the function's own instructions change what an access reads.
pub(crate) fn is_steady(body: &Body<'_>, access: Access) -> bool {
    !access.volatile
        && !body
            .program
            .changes_unseen(body.ir.named_object(access.address))
}

/// The read of something `volatile` counts, since that is where the writes of others are noticed.
pub(crate) fn is_write(body: &Body<'_>, instruction: Value) -> bool {
    match body.ir.op(instruction) {
        Op::Load(access) => !is_steady(body, *access),
        Op::Call(_) => body
            .program
            .callee(instruction)
            .writes
            .is_none_or(|it| !it.is_empty()),
        op => op.effects().change.is_some(),
    }
}

/// Whether a write may change what a load reads.
pub(crate) fn may_change(body: &Body<'_>, write: Value, load: Value) -> bool {
    let ir = body.ir;
    let Op::Load(access) = *ir.op(load) else {
        return true;
    };
    let object = ir.named_object(access.address);
    let is_local = |it: Object| ir.objects[it].storage == Storage::Local;
    // No argument points to a local of the call that it is passed to.
    let is_argument = |it: Value| matches!(ir.op(ir.base(it)), Op::Parameter(_));
    let may_meet = |address: Value| match (ir.named_object(address), object) {
        (Some(written), Some(read)) => written == read,
        (Some(written), None) => !(is_local(written) && is_argument(access.address)),
        (None, Some(read)) => !(is_local(read) && is_argument(address)),
        (None, None) => true,
    };
    let member = access.member.or_else(|| ir.objects[object?].variable());
    let is_among = |member: Option<Member>| {
        !object.is_some_and(|it| ir.objects[it].read_only && !is_local(it))
            && member.is_none_or(|it| body.program.may_change(write, it))
    };
    match ir.op(write).effects().change {
        Some(Change::Store(Access { address, .. }, _) | Change::Write { address, .. }) => {
            let is_same_object = ir.base(address) == ir.base(access.address)
                || (object.is_some() && ir.named_object(address) == object);
            may_meet(address)
                && (is_among(member)
                    || (is_same_object
                        && !matches!(ir.op(write), Op::Store(own, _) if own.member.is_some())))
        }
        Some(Change::Begin(own, _) | Change::End(own)) => object == Some(own),
        Some(Change::Havoc) => match (ir.op(write), body.program.callee(write).writes) {
            (Op::Call(call), Some(written)) => {
                is_among(member)
                    && written
                        .iter()
                        .any(|&it| call.arguments.get(it).is_none_or(|&it| may_meet(it)))
            }
            _ => is_among(member),
        },
        Some(Change::Initialize { .. } | Change::Allocate(_) | Change::Free { .. }) | None => true,
    }
}

/// Whether C lets it run before or after a call beside it.
fn is_unordered(body: &Body<'_>, instruction: Value) -> bool {
    body.ir.unordered.iter().any(|pair| {
        let writes_in = |side: usize| {
            pair[side]
                .clone()
                .map(Value::from_u32)
                .any(|it| is_write(body, it))
        };
        let is_store = matches!(body.ir.op(instruction), Op::Store(..));
        (0..2).any(|side| {
            pair[side].contains(&instruction.as_u32()) && (is_store || writes_in(1 - side))
        })
    })
}
