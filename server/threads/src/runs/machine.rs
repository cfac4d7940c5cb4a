//! Executes instructions. Where a step gives `None`, its thread stops for good, which a slow thread might as well.

use ambit_ir::{
    Block as BlockId, Condition, Constant, Exit, Function, Name, Object, ObjectData, Op, Storage,
    Type, Value,
};
use cranelift_entity::SecondaryMap;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::memory::{Address, Block, Clock, Datum, Stamp, Touch};
use super::synchronization::Gate;
use crate::outline::Outlines;
use crate::program::{PartId, Site};
use crate::targets::Identity;

const MOST_FRAMES: usize = 64;

pub(super) struct Machine<'m, 'a> {
    pub outlines: &'m Outlines<'a>,
    pub threads: Vec<Thread<'a>>,
    pub memory: Vec<Block>,
    /// A thread-local variable has a block for each thread.
    globals: FxHashMap<(Name, Option<usize>), usize>,
    pub gates: FxHashMap<Address, Gate>,
    pub races: &'m mut IndexSet<(Touch, Touch), FxBuildHasher>,
    random: u64,
    pub current: usize,
}

pub(super) struct Thread<'a> {
    pub frames: Vec<Frame<'a>>,
    pub clock: Clock,
    pub entry: PartId,
    pub start: Option<Site>,
    pub is_stopped: bool,
    pub result: Datum,
    /// The round of a condition or a barrier whose end it waits for.
    pub awaits: Option<u32>,
}

pub(super) struct Frame<'a> {
    pub part: PartId,
    pub function: &'a Function,
    block: BlockId,
    position: usize,
    arguments: Vec<Datum>,
    values: SecondaryMap<Value, Option<Datum>>,
    locals: FxHashMap<Object, usize>,
}

pub(super) enum Step {
    Done(Datum),
    /// The instruction is tried again later.
    Blocked,
    Entered,
}

impl<'m, 'a> Machine<'m, 'a> {
    pub fn new(
        outlines: &'m Outlines<'a>,
        races: &'m mut IndexSet<(Touch, Touch), FxBuildHasher>,
        seed: u64,
    ) -> Self {
        Machine {
            outlines,
            threads: Vec::new(),
            memory: Vec::new(),
            globals: FxHashMap::default(),
            gates: FxHashMap::default(),
            races,
            random: seed,
            current: 0,
        }
    }

    /// Steele's SplitMix, so that a run is the same on any machine.
    pub fn below(&mut self, limit: usize) -> usize {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.random ^ (self.random >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb) >> 33) as usize % limit
    }

    pub fn spawn(
        &mut self,
        entry: PartId,
        arguments: Vec<Datum>,
        start: Option<Site>,
        mut clock: Clock,
    ) -> Option<()> {
        clock.tick(self.threads.len());
        let frames = vec![self.new_frame(entry, arguments)?];
        self.threads.push(Thread {
            frames,
            clock,
            entry,
            start,
            is_stopped: false,
            result: Datum::Unknown,
            awaits: None,
        });
        Some(())
    }

    fn new_frame(&self, part: PartId, arguments: Vec<Datum>) -> Option<Frame<'a>> {
        let function = self.outlines.all[part].as_ref()?.shape.function;
        Some(Frame {
            part,
            function,
            block: Function::ENTRY,
            position: 0,
            arguments,
            values: SecondaryMap::new(),
            locals: FxHashMap::default(),
        })
    }

    pub fn enter(&mut self, part: PartId, arguments: Vec<Datum>) -> Option<Step> {
        let frame = self
            .new_frame(part, arguments)
            .filter(|_| self.threads[self.current].frames.len() < MOST_FRAMES)?;
        self.threads[self.current].frames.push(frame);
        Some(Step::Entered)
    }

    pub fn frame(&self) -> &Frame<'a> {
        self.threads[self.current]
            .frames
            .last()
            .expect("a running thread")
    }

    fn frame_mut(&mut self) -> &mut Frame<'a> {
        self.threads[self.current]
            .frames
            .last_mut()
            .expect("a running thread")
    }

    pub fn site(&self) -> Site {
        let frame = self.frame();
        (
            frame.part,
            frame.function.blocks[frame.block].body[frame.position],
        )
    }

    pub fn get(&self, value: Value) -> Datum {
        self.frame().values[value].clone().unwrap_or(Datum::Unknown)
    }

    /// Whether the thread has got on.
    pub fn step(&mut self) -> Option<bool> {
        let frame = self.frame();
        let (function, data) = (frame.function, &frame.function.blocks[frame.block]);
        let Some(&value) = data.body.get(frame.position) else {
            return self.leave(function, &data.exit).map(|()| true);
        };
        match function.op(value) {
            Op::Call(call) => match self.call(call, function.ty(value))? {
                Step::Done(result) => self.finish(result),
                Step::Blocked => return Some(false),
                Step::Entered => {}
            },
            op => {
                let result = self.instruction(op, function.ty(value))?;
                self.finish(result);
            }
        }
        Some(true)
    }

    fn finish(&mut self, result: Datum) {
        let (value, frame) = (self.site().1, self.frame_mut());
        frame.values[value] = Some(result);
        frame.position += 1;
    }

    fn leave(&mut self, function: &Function, exit: &Exit) -> Option<()> {
        let target = match exit {
            Exit::Jump(target, arguments) => {
                let passed: Vec<Datum> = arguments.iter().map(|&it| self.get(it)).collect();
                function.blocks[*target]
                    .phis
                    .iter()
                    .zip(passed)
                    .for_each(|(&phi, it)| self.frame_mut().values[phi] = Some(it));
                *target
            }
            &Exit::Branch { condition, yes, no } => {
                if self.get(condition).int()? == 0 {
                    no
                } else {
                    yes
                }
            }
            Exit::Switch {
                value,
                cases,
                default,
            } => {
                let value = self.get(*value).int()?;
                cases
                    .iter()
                    .find(|it| (it.low..=it.high).contains(&value))
                    .map_or(*default, |it| it.target)
            }
            Exit::Return(result) => {
                let result = result.map_or(Datum::Unknown, |it| self.get(it));
                let frame = self.threads[self.current].frames.pop()?;
                frame
                    .locals
                    .values()
                    .for_each(|&it| self.memory[it].is_alive = false);
                if self.threads[self.current].frames.is_empty() {
                    self.threads[self.current].result = result;
                    return None;
                }
                self.finish(result);
                return Some(());
            }
            Exit::Choice(_) | Exit::Stop => return None,
        };
        (self.frame_mut().block, self.frame_mut().position) = (target, 0);
        Some(())
    }

    fn instruction(&mut self, op: &Op, ty: Type) -> Option<Datum> {
        let (function, int) = (self.frame().function, |it: Option<i128>| {
            it.map_or(Datum::Unknown, Datum::Int)
        });
        Some(match *op {
            Op::Parameter(index) => self
                .frame()
                .arguments
                .get(index as usize)
                .cloned()
                .unwrap_or(Datum::Unknown),
            Op::Int(constant) => Datum::Int(constant),
            Op::Observe(_, held) => self.get(held),
            Op::Unknown => self.any(ty),
            Op::Binary(op, overflow, a, b) => match (self.get(a), self.get(b), ty.as_int()) {
                (Datum::Int(a), Datum::Int(b), Some(ty)) => {
                    Datum::Int(op.apply(overflow, a, b, ty)?)
                }
                _ => Datum::Unknown,
            },
            Op::Compare(comparison, a, b) => int(match (self.get(a), self.get(b)) {
                (Datum::Int(a), Datum::Int(b)) => Some(comparison.holds(a, b).into()),
                (Datum::Pointer(a), Datum::Pointer(b)) => Some(comparison.holds(a, b).into()),
                (Datum::Pointer(_) | Datum::Function(_), Datum::Int(0)) => {
                    Some(comparison.holds(1, 0).into())
                }
                (Datum::Int(0), Datum::Pointer(_) | Datum::Function(_)) => {
                    Some(comparison.holds(0, 1).into())
                }
                _ => None,
            }),
            Op::Convert(from) => match (self.get(from), ty) {
                (Datum::Int(it), Type::Int(ty)) => Datum::Int(ty.wrap(it)),
                (datum, Type::Pointer) => datum,
                _ => Datum::Unknown,
            },
            Op::Address(object) => self.address(object, &function.objects[object])?,
            Op::Offset(base, by, _) => match (
                self.get(base),
                self.get(by).int().and_then(|it| i32::try_from(it).ok()),
            ) {
                (Datum::Pointer((block, offset)), Some(by)) => {
                    Datum::Pointer((block, offset + i64::from(by)))
                }
                _ => Datum::Unknown,
            },
            Op::Difference(a, b) => int(self
                .get(a)
                .address()
                .zip(self.get(b).address())
                .filter(|(a, b)| a.0 == b.0)
                .map(|(a, b)| (a.1 - b.1).into())),
            Op::Load(access) | Op::Store(access, _) => {
                let bytes = (i64::from(access.first_bit) + i64::from(access.bits) + 7) / 8;
                let (address, is_whole) = (
                    self.get(access.address).address()?,
                    i64::from(access.bits) == 8 * bytes,
                );
                let (part, value) = self.site();
                let is_atomic = self.outlines.program.parts[part]
                    .body?
                    .1
                    .atomic
                    .contains(&value);
                let stored = if let Op::Store(_, held) = *op {
                    Some(self.get(held))
                } else {
                    None
                };
                // The update of an atomic object is one step, and this machine would make two of it.
                let is_update = matches!(*op, Op::Store(_, held) if function.constant(function.held(held)).is_none());
                self.touch(address, bytes, stored.is_some(), is_atomic)
                    .filter(|_| !(is_atomic && is_update))?;
                match stored {
                    Some(datum) => self.write(
                        address,
                        bytes,
                        if is_whole { datum } else { Datum::Unknown },
                    ),
                    None => match (self.memory[address.0].read(address.1, bytes), ty) {
                        (Datum::Int(it), Type::Int(ty)) if is_whole => Datum::Int(ty.wrap(it)),
                        (datum, Type::Pointer) => datum,
                        _ => Datum::Unknown,
                    },
                }
            }
            Op::Copy { to, from, size } => self.copy(
                self.get(to).address()?,
                self.get(from).address()?,
                i64::try_from(self.get(size).int()?).ok()?,
            )?,
            Op::Fill { to, byte, size } => {
                let (address, bytes) = (
                    self.get(to).address()?,
                    i64::try_from(self.get(size).int()?).ok()?,
                );
                self.touch(address, bytes, true, false)?;
                self.write(
                    address,
                    bytes,
                    int(self.get(byte).int().filter(|&it| it == 0)),
                )
            }
            Op::Begin(object, size) => {
                let size = size.map_or(function.objects[object].size.map(i128::from), |it| {
                    self.get(it).int()
                });
                let block = self.allocate(size?, false)?;
                self.frame_mut().locals.insert(object, block);
                Datum::Unknown
            }
            Op::Check(_, Condition::Failed { .. }) => return None,
            Op::Havoc(_)
                if self.outlines.program.parts[self.frame().part]
                    .body?
                    .1
                    .assembly
                    .iter()
                    .any(|it| it.0 == self.site().1) =>
            {
                return None;
            }
            Op::Havoc(ref reached) if !reached.is_empty() => return None,
            _ => Datum::Unknown,
        })
    }

    pub fn allocate(&mut self, size: i128, is_zeroed: bool) -> Option<usize> {
        self.memory
            .push(Block::new(i64::from(u32::try_from(size).ok()?), is_zeroed));
        Some(self.memory.len() - 1)
    }

    fn address(&mut self, object: Object, data: &ObjectData) -> Option<Datum> {
        if data.storage != Storage::Local {
            return Some(self.static_address(data).unwrap_or(Datum::Unknown));
        }
        let block = match self.frame().locals.get(&object) {
            Some(&block) => block,
            None => self.allocate(data.size?.into(), false)?,
        };
        self.frame_mut().locals.insert(object, block);
        Some(Datum::Pointer((block, 0)))
    }

    fn static_address(&mut self, data: &ObjectData) -> Option<Datum> {
        let name = match &data.storage {
            Storage::Function(name, _) => return Some(Datum::Function(name.clone())),
            Storage::Global(name) => Some(name),
            _ => None,
        };
        let is_local = |name: &Name| {
            self.outlines
                .objects
                .get(&Identity::Global(name.clone()))
                .is_some_and(|it| it.is_thread_local)
        };
        let key = name.map(|it| (it.clone(), is_local(it).then_some(self.current)));
        if let Some(&block) = key.as_ref().and_then(|it| self.globals.get(it)) {
            return Some(Datum::Pointer((block, 0)));
        }
        let initial = name
            .and_then(|it| (self.outlines.program.initializer)(it))
            .or_else(|| data.initial.clone())?;
        let block = self.allocate(data.size?.into(), true)?;
        self.globals.extend(key.map(|it| (it, block)));
        for scalar in initial.iter() {
            let datum = match &scalar.value {
                Constant::Int(it)
                    if scalar.bits.is_multiple_of(8) && scalar.bit_offset.is_multiple_of(8) =>
                {
                    Datum::Int(*it)
                }
                Constant::Address(target, offset) => match self.static_address(target) {
                    Some(Datum::Pointer((block, _))) => Datum::Pointer((block, *offset as i64)),
                    other => other.unwrap_or(Datum::Unknown),
                },
                _ => Datum::Unknown,
            };
            self.write(
                (block, (scalar.bit_offset / 8) as i64),
                (scalar.bit_offset % 8 + scalar.bits).div_ceil(8) as i64,
                datum,
            );
        }
        Some(Datum::Pointer((block, 0)))
    }

    pub fn write(&mut self, address: Address, bytes: i64, datum: Datum) -> Datum {
        self.memory[address.0].write(address.1, bytes, datum);
        Datum::Unknown
    }

    pub fn copy(&mut self, to: Address, from: Address, bytes: i64) -> Option<Datum> {
        self.touch(from, bytes, false, false)?;
        self.touch(to, bytes, true, false)?;
        let cells = self.memory[from.0].cells(from.1, bytes);
        self.write(to, bytes, Datum::Unknown);
        for (at, size, datum) in cells
            .into_iter()
            .filter(|it| it.0 >= from.1 && it.0 + it.1 <= from.1 + bytes)
        {
            self.write((to.0, to.1 + at - from.1), size, datum);
        }
        Some(Datum::Pointer(to))
    }

    /// An atomic access is taken to order all that it can, whatever order it asks for.
    pub fn touch(
        &mut self,
        address: Address,
        bytes: i64,
        is_write: bool,
        is_atomic: bool,
    ) -> Option<()> {
        self.memory[address.0].has(address.1, bytes).then_some(())?;
        if is_atomic {
            self.acquire(address);
        }
        let (site, thread) = (self.site(), &self.threads[self.current]);
        let touch = Touch {
            site,
            is_write,
            entry: thread.entry,
            start: thread.start,
        };
        let stamp = Stamp {
            touch,
            thread: self.current,
            epoch: thread.clock.get(self.current),
            bytes,
            is_atomic,
        };
        self.races.extend(
            self.memory[address.0]
                .stamp(address.1, stamp, &thread.clock)
                .into_iter()
                .map(|it| (touch, it)),
        );
        if is_atomic {
            self.release(address);
        }
        Some(())
    }
}
