//! Takes sets of heaps through the blocks of a function, to a fixpoint.

mod calls;
mod checks;
mod findings;
mod library;
mod memory;
mod recursion;
mod values;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use ambit_domains::Interval;
use ambit_ir::{Block, Exit, Function, Name, Op, Value};
use rustc_hash::FxHashMap;

use self::findings::Findings;
use self::recursion::Table;
use crate::canonical::{Heaps, collect};
use crate::heap::{Datum, Frame, Heap};
use crate::liveness::{Liveness, only_stops};
use crate::outcome::{Fate, Outcome};
use crate::program::Program;
use crate::segments::fold;

/// A structure that fits no segment grows with each round, and ends the run here.
const MOST_NODES: usize = 40;
/// How much of a heap takes about as long to tidy, and to copy, as an instruction takes to run.
const DATA_PER_STEP: usize = 2;
const CELLS_PER_STEP: usize = 16;

struct Machine<'a, 'p> {
    program: &'p dyn Program<'a>,
    /// The function that is run, and the calls in progress.
    stack: Vec<Body<'a>>,
    livenesses: FxHashMap<Name, Rc<Liveness>>,
    table: Table,
    found: Findings,
    fuel: usize,
}

#[derive(Clone)]
struct Body<'a> {
    name: Name,
    function: &'a Function,
    /// The instruction that it is at.
    at: Value,
}

/// A step of the run gives `None` where the run is given up.
type Step<T> = Option<T>;

/// For any arguments. `None` where that takes more than `fuel` steps, or the function does what is not followed.
pub fn run<'a>(
    name: &Name,
    function: &'a Function,
    program: &dyn Program<'a>,
    fuel: usize,
) -> Option<Outcome> {
    let (livenesses, table, found) = Default::default();
    let mut machine = Machine {
        program,
        stack: Vec::new(),
        livenesses,
        table,
        found,
        fuel,
    };
    loop {
        let start = Heap {
            frames: vec![Frame::default()],
            globals: program.starts_alone().then(BTreeMap::new),
            ..Heap::default()
        };
        for mut heap in machine.call_body(name, function, vec![start])? {
            let kept = heap.reached_from(heap.globals.iter().flat_map(BTreeMap::values));
            let returned = heap
                .reached_from(&heap.pins)
                .into_iter()
                .filter(|it| !kept.contains(it));
            returned.for_each(|it| machine.found.meet(heap.nodes[it].sites, Fate::Returned));
            machine.found.meet(collect(&mut heap), Fate::Lost);
        }
        if !machine.table.next_round() {
            return Some(machine.found.into_outcome(name));
        }
    }
}

impl<'a> Machine<'a, '_> {
    fn function(&self) -> &'a Function {
        self.stack.last().expect("a function is run").function
    }

    fn spend(&mut self, steps: usize) -> Step<()> {
        self.fuel = self.fuel.checked_sub(steps)?;
        Some(())
    }

    /// Each heap has the function's frame on top. Those that return have lost it, and have the result as their last pin.
    fn call_body(
        &mut self,
        name: &Name,
        function: &'a Function,
        heaps: Vec<Heap>,
    ) -> Step<Vec<Heap>> {
        if !self.livenesses.contains_key(name) {
            self.spend(function.values.len())?;
            (!function.has_hidden_paths && !self.depends_on_order(function)).then_some(())?;
            self.livenesses
                .insert(name.clone(), Rc::new(Liveness::of(function)));
        }
        self.stack.push(Body {
            name: name.clone(),
            function,
            at: Value::from_u32(0),
        });
        let returned = self.blocks(function, &self.livenesses[name].clone(), heaps)?;
        self.stack.pop();
        Some(returned)
    }

    fn blocks(
        &mut self,
        function: &'a Function,
        liveness: &Liveness,
        heaps: Vec<Heap>,
    ) -> Step<Vec<Heap>> {
        let (order, mut returned) = (&liveness.order, Heaps::default());
        let mut merges = FxHashMap::<Block, Heaps>::default();
        // For each rank, the heaps that have come straight there, and the indices of those that have been merged.
        let mut waiting = BTreeMap::from([(
            order.rank[Function::ENTRY],
            (heaps, BTreeSet::<usize>::new()),
        )]);
        while let Some((rank, (mut heaps, merged))) = waiting.pop_first() {
            let block = order.blocks[rank];
            heaps.extend(merged.into_iter().map(|it| merges[&block].all[it].clone()));
            for mut heap in self.body(block, liveness, heaps)? {
                if let Exit::Return(result) = function.blocks[block].exit {
                    self.leave(&mut heap, result)?;
                    returned.add(heap, false);
                    continue;
                }
                for (target, mut heap) in self.successors(block, heap) {
                    if !only_stops(function, target) {
                        heap.frame()
                            .values
                            .retain(|&it, _| liveness.is_live_at_start(target, it));
                    }
                    let (next, is_head) = (
                        waiting.entry(order.rank[target]).or_default(),
                        order.component(order.rank[target]).is_some(),
                    );
                    if is_head || matches!(function.blocks[block].exit, Exit::Jump(..)) {
                        self.tidy(&mut heap, is_head)?;
                        let (index, is_new) = merges.entry(target).or_default().add(heap, is_head);
                        next.1.extend(is_new.then_some(index));
                    } else {
                        next.0.push(heap);
                    }
                }
            }
        }
        Some(returned.all)
    }

    fn body(&mut self, block: Block, liveness: &Liveness, mut heaps: Vec<Heap>) -> Step<Vec<Heap>> {
        let function = self.function();
        for (position, &value) in function.blocks[block].body.iter().enumerate() {
            if heaps.is_empty() {
                break;
            }
            self.spend(
                heaps
                    .iter()
                    .map(|it| {
                        1 + it.nodes.iter().map(|it| it.cells.len()).sum::<usize>() / CELLS_PER_STEP
                    })
                    .sum(),
            )?;
            self.stack.last_mut()?.at = value;
            heaps = match function.op(value) {
                Op::Call(call) => {
                    let live = || {
                        (!only_stops(function, block))
                            .then(|| liveness.before(function, block, position + 1))
                    };
                    self.call(heaps, value, call, &live)?
                }
                _ => heaps
                    .into_iter()
                    .flat_map(|it| self.instruction(it, value))
                    .collect(),
            };
        }
        if function.blocks[block].exit == Exit::Stop {
            for heap in &mut heaps {
                heap.frame()
                    .values
                    .retain(|_, _| only_stops(function, block));
                self.tidy(heap, false)?;
                if calls::jumps_away(function, block) {
                    heap.nodes
                        .iter()
                        .for_each(|it| self.found.meet(it.sites, Fate::Lost));
                }
            }
        }
        Some(heaps)
    }

    fn successors(&mut self, block: Block, mut heap: Heap) -> Vec<(Block, Heap)> {
        let function = self.function();
        match &function.blocks[block].exit {
            Exit::Jump(target, arguments) => {
                let passed: Vec<Datum> = arguments
                    .iter()
                    .map(|&it| self.get(&mut heap, it))
                    .collect();
                for (&phi, mut datum) in function.blocks[*target].phis.iter().zip(passed) {
                    values::forget_if_moved(
                        heap.frame().values.get(&phi),
                        &mut datum,
                        function.ty(phi),
                    );
                    heap.frame().values.insert(phi, datum);
                }
                vec![(*target, heap)]
            }
            &Exit::Branch { condition, yes, no } => {
                let sides = self.test_for_zero(heap, condition).into_iter();
                sides
                    .map(|(is_zero, heap)| (if is_zero { no } else { yes }, heap))
                    .collect()
            }
            Exit::Switch {
                value,
                cases,
                default,
            } => {
                let number = self.number(&mut heap, *value);
                let range = heap.symbols.range(number);
                let taken = cases.iter().filter_map(|case| {
                    let mut own = heap.clone();
                    own.symbols.assume(
                        number,
                        Interval {
                            low: case.low,
                            high: case.high,
                        },
                    )?;
                    Some((case.target, own))
                });
                let is_listed = cases
                    .iter()
                    .any(|it| it.low <= range.low && range.high <= it.high);
                taken
                    .chain((!is_listed).then(|| (*default, heap.clone())))
                    .collect()
            }
            Exit::Choice(targets) => targets.iter().map(|&it| (it, heap.clone())).collect(),
            Exit::Return(_) | Exit::Stop => Vec::new(),
        }
    }

    fn leave(&mut self, heap: &mut Heap, result: Option<Value>) -> Step<()> {
        let result = result.map_or(Datum::Any, |it| self.get(heap, it));
        heap.pins.push(result);
        let frame = heap.frames.pop()?;
        frame
            .locals
            .values()
            .filter_map(Datum::pointer)
            .for_each(|it| heap.end(it.node));
        self.tidy(heap, false)
    }

    /// Notes what is lost, and gives the heap its canonical form.
    fn tidy(&mut self, heap: &mut Heap, folds: bool) -> Step<()> {
        self.found.meet(collect(heap), Fate::Lost);
        if folds {
            fold(heap);
            collect(heap);
        }
        (heap.nodes.len() <= MOST_NODES).then_some(())?;
        self.spend(heap.data_mut().count().div_ceil(DATA_PER_STEP))
    }
}
