//! Spells out what calls do, so that the solvers never see one.
//!
//! Each call becomes checks and memory operations: from the callee's summary (Rival and Yi, 5.4),
//! from the library table, or from a copy of the callee's body where its context matters (8.4.1).
//! Without any of those, it may do anything to what it can reach.

mod cases;
mod checks;
mod conditional;
mod constant;
mod declared;
mod direct;
mod heap;
mod inline;
mod instantiate;
mod invariants;
mod library;
mod preconditions;
mod repeats;
pub(crate) mod returns;
mod targets;
mod undefined;
mod unordered;
mod volatility;

use std::sync::Arc;

use ambit_contract::{Certainty, Clause, Speller};
use ambit_ir::{
    Block, Builder, Check, Condition, Exit, Function, Name, Object, ObjectData, Op, Storage, Type,
    Value,
};
use ambit_pointsto::{Reach, Sites};
pub(crate) use checks::CallCheck;
pub use library::{gives_errno, is_library_allocator, is_modelled, library_call};
pub(crate) use library::{returned_argument, writes_through_arguments};
use rustc_hash::{FxHashMap, FxHashSet};
pub(crate) use targets::MOST_TARGETS;

use crate::alias::ModSets;
use crate::options::Pass;
use crate::program::Program;
use crate::{Fact, Origin, Subject, Techniques, Verdict};

/// A function without calls. The values, blocks and checks of the original keep their numbers.
pub(crate) struct Expanded {
    pub function: Function,
    pub call_checks: FxHashMap<Check, CallCheck>,
    /// The checks that runs may get past without meeting them.
    pub not_assumed: FxHashSet<Check>,
    /// The function's own calls, with observations of their arguments.
    pub calls: Vec<(Name, Value, Vec<Value>)>,
    /// Its calls of the program's own allocators.
    pub allocations: Vec<Value>,
    /// Writes to globals that a callee does and accounts for itself.
    pub callee_writes: FxHashSet<Value>,
    /// The blocks of copied callees, and those that they return to.
    pub copied: FxHashSet<Block>,
    /// The one block that returns.
    pub exit: Block,
    /// Each run that gets there takes one of these, which are in the order of the source.
    pub returns: Vec<returns::Way>,
    /// The blocks at which the cases of a callee's summary meet.
    pub case_ends: FxHashSet<Block>,
    pub calls_itself: bool,
    /// Whether more than a callee's plain summary was used, or one with a body could not be summarized.
    pub has_inlined: bool,
    /// Whether a callee's whole body has been copied in.
    pub has_bodies: bool,
    pub has_opaque_callee: bool,
    pub mod_sets: ModSets,
    /// What `Condition::Invariant` refers to.
    pub clauses: Vec<Clause>,
    pub kept: Vec<invariants::KeptByCall>,
    /// The blocks that call unknown code through a pointer whose known targets are all allocators.
    pub allocating_hooks: Vec<Block>,
    pub declared_requirements: Vec<Check>,
}

/// What the first pass has made of each requirement at each call.
pub(crate) type CallVerdicts = FxHashMap<(Value, Origin), Verdict>;

struct Expander<'a> {
    builder: Builder,
    subject: &'a Subject,
    program: &'a dyn Program,
    result: Expanded,
    globals: FxHashMap<Name, Object>,
    unordered: FxHashSet<Value>,
    /// The calls that are lowered before an operand that may run first.
    has_siblings: FxHashSet<Value>,
    unordered_writes: unordered::UnorderedWrites,
    /// How surely the call that is being expanded goes to the callee in hand.
    certainty: Certainty,
    /// Whether that is one of several which memory may hold.
    is_alternative: bool,
    /// The copied bodies that are being expanded, outermost first.
    copies: Vec<inline::Copy>,
    pass: Pass,
    first_verdicts: &'a CallVerdicts,
    /// Only the second pass computes the results of calls with constant arguments.
    evaluator: Option<constant::Evaluator<'a>>,
    /// The call that is being expanded, and the block in which the outermost one starts.
    call: (Value, Block),
    /// The branch that tests its result straight away, if one does.
    test: Option<library::Test>,
    /// Whether the function has asked the library the same before.
    is_repeated: bool,
    /// Whether the result is a string that is kept while another call may free it.
    may_go_stale: bool,
    /// Whether its callee has an `ensures`.
    has_promises: bool,
}

pub(crate) fn expand(
    function: &Function,
    subject: &Subject,
    program: &dyn Program,
    pass: Pass,
    first_verdicts: &CallVerdicts,
) -> Expanded {
    let mut builder = Builder::resume(function.clone());
    builder.function_mut().views = Vec::new();
    let exit = builder.block();
    let result = Expanded {
        function: Function::default(),
        call_checks: FxHashMap::default(),
        not_assumed: FxHashSet::default(),
        calls: Vec::new(),
        allocations: Vec::new(),
        callee_writes: FxHashSet::default(),
        copied: FxHashSet::default(),
        exit,
        returns: Vec::new(),
        case_ends: FxHashSet::default(),
        calls_itself: false,
        has_inlined: false,
        has_bodies: false,
        has_opaque_callee: false,
        mod_sets: ModSets::default(),
        clauses: subject.clauses.clone(),
        kept: Vec::new(),
        allocating_hooks: Vec::new(),
        declared_requirements: function.declared_requirements.clone(),
    };
    let (globals, unordered, call) = (
        FxHashMap::default(),
        FxHashSet::default(),
        (Value::from_u32(0), exit),
    );
    let mut expander = Expander {
        builder,
        subject,
        program,
        result,
        globals,
        unordered,
        has_siblings: FxHashSet::default(),
        unordered_writes: unordered::UnorderedWrites::default(),
        is_alternative: false,
        certainty: Certainty::Always,
        copies: Vec::new(),
        pass,
        first_verdicts,
        evaluator: (pass == Pass::Second
            && subject
                .options
                .techniques
                .contains(Techniques::PATH_CONDITIONS))
        .then(|| constant::Evaluator::new(program)),
        call,
        test: None,
        is_repeated: false,
        may_go_stale: false,
        has_promises: false,
    };
    expander.globals = named_objects(function);
    expander.mark_unordered(function, 0);
    let returned = expander.blocks(function.blocks.keys().collect(), exit);
    expander.builder.switch_to(exit);
    let returned = returned.map(|variable| expander.builder.read(variable));
    expander.builder.exit(Exit::Return(returned));
    Expanded {
        function: super::assigns::check_writes(expander.builder.finish(), function.checks.len()),
        ..expander.result
    }
}

/// The function's object for one of another function's. Only those with a name are shared.
pub(crate) fn shared_object(
    known: &mut FxHashMap<Name, Object>,
    builder: &mut Builder,
    data: &ObjectData,
) -> Object {
    match data.name() {
        Some(name) => *known
            .entry(name.clone())
            .or_insert_with(|| builder.object(data.clone())),
        None => builder.object(data.clone()),
    }
}

pub(super) fn named_objects(function: &Function) -> FxHashMap<Name, Object> {
    used_objects(function)
        .into_iter()
        .filter_map(|it| Some((function.objects[it].name()?.clone(), it)))
        .collect()
}

/// The objects whose address some block takes.
pub(crate) fn used_objects(function: &Function) -> Vec<Object> {
    let ops = function
        .blocks
        .values()
        .flat_map(|data| &data.body)
        .map(|&value| function.op(value));
    let mut objects: Vec<Object> = ops
        .filter_map(|op| {
            if let Op::Address(object) = *op {
                Some(object)
            } else {
                None
            }
        })
        .collect();
    objects.sort_unstable();
    objects.dedup();
    objects
}

impl Expander<'_> {
    /// Expands the blocks of one body, whose returns then jump to `end` with their value in a variable.
    fn blocks(&mut self, blocks: Vec<Block>, end: Block) -> Option<ambit_ir::Variable> {
        let (targets, repeats) = (self.find_targets(&blocks), self.find_repeats(&blocks));
        let stale = self.find_stale_strings(&blocks);
        let (mut returned, is_own) = (None, self.copies.is_empty());
        let (sites, first_value) = (
            self.sites(),
            self.copies.last().map_or(0, |it| it.first_value),
        );
        let original = |value: Value| Value::from_u32(value.as_u32() - first_value);
        let merges = if is_own {
            returns::merges(self.function())
        } else {
            FxHashMap::default()
        };
        for block in blocks {
            self.program.poll();
            let data = &mut self.builder.function_mut().blocks[block];
            let (body, mut exit) = (
                std::mem::take(&mut data.body),
                std::mem::take(&mut data.exit),
            );
            self.builder.switch_to(block);
            for (index, &value) in body.iter().enumerate() {
                let Op::Call(call) = self.function().op(value).clone() else {
                    if let Some(reach) = self
                        .function()
                        .op(value)
                        .effects()
                        .change
                        .and_then(|_| sites.reach.get(&original(value)))
                    {
                        self.result.mod_sets.add([value].into_iter(), Some(reach));
                    }
                    self.instruction(value);
                    continue;
                };
                let targets = targets.get(&value);
                let is_plain =
                    targets.is_some_and(|it| it.len() == 1) && !self.unordered.contains(&value);
                self.test = library::Test::of(self.function(), value, &body[index + 1..], &exit)
                    .filter(|_| is_plain);
                self.is_repeated = repeats.contains_key(&value);
                self.may_go_stale = stale.contains(&value);
                let first = self.function().values.len();
                let result =
                    self.any_call(value, &call, targets, sites.targets.get(&original(value)));
                self.give_reach(first, sites.reach.get(&original(value)));
                self.builder.forward(
                    value,
                    repeats.get(&value).copied().flatten().unwrap_or(result),
                );
                exit = self
                    .test
                    .take()
                    .and_then(library::Test::into_exit)
                    .unwrap_or(exit);
            }
            let phi = match &exit {
                Exit::Return(_) => Some(None),
                Exit::Jump(target, _) => merges.get(target).map(|&it| Some(it)),
                _ => None,
            };
            let way = phi.map(|phi| returns::Way {
                block: self.builder.current(),
                phi,
            });
            self.result
                .returns
                .extend(way.filter(|_| is_own && !merges.contains_key(&block)));
            match exit {
                Exit::Return(result) => {
                    if let Some(result) = result {
                        let ty = self.function().ty(result);
                        let variable = *returned.get_or_insert_with(|| self.builder.variable(ty));
                        self.builder.write(variable, result);
                    }
                    self.builder.jump(end);
                }
                exit => {
                    let last = self.builder.current();
                    self.builder.function_mut().blocks[last].exit = exit;
                }
            }
        }
        returned
    }

    /// Those of the body that is being expanded.
    fn sites(&self) -> Arc<Sites> {
        Arc::clone(
            self.copies
                .last()
                .map_or(&self.subject.sites, |it| &it.sites),
        )
    }

    /// Gives a reach to the writes that have been made since there were so many values.
    fn give_reach(&mut self, first: usize, reach: Option<&Reach>) {
        let function = self.builder.function();
        let made = (first..function.values.len()).map(|it| Value::from_u32(it as u32));
        self.result.mod_sets.add(
            made.filter(|&it| function.op(it).effects().change.is_some()),
            reach,
        );
    }

    fn instruction(&mut self, value: Value) {
        let ty = self.function().ty(value);
        self.mark_volatile(value);
        if let Op::Check(check, condition) = *self.function().op(value) {
            self.builder.function_mut().values[value].op =
                Op::Check(check, self.in_any_order(value, condition));
        }
        self.builder.keep(value);
        match *self.function().op(value) {
            Op::Parameter(index) => self.parameter(value, index, ty),
            Op::Copy { to, from, .. }
                if self.unordered.contains(&value) || self.is_volatile(from) =>
            {
                self.clobber(to, None, false)
            }
            Op::Load(access) => self.meet_handlers(access),
            _ => {}
        }
    }

    /// Gives a pointer parameter its object, and any parameter what all callers agree on.
    fn parameter(&mut self, value: Value, index: u32, ty: Type) {
        if ty == Type::Pointer {
            self.builder.object(ObjectData {
                storage: Storage::Parameter(index),
                ..ObjectData::local(None)
            });
        }
        match self
            .subject
            .arguments
            .get(index as usize)
            .filter(|(passed, _)| *passed == ty)
        {
            Some((_, Fact::Int(int))) => {
                self.effect(Op::Assume(Condition::Within(
                    value,
                    int.range().low,
                    int.range().high,
                )));
                if !int.contains(0) {
                    self.effect(Op::Assume(Condition::NonZero(value)));
                }
            }
            Some((_, Fact::Pointer(pointer))) if !pointer.may_be_null => {
                self.effect(Op::Assume(Condition::NonZero(value)))
            }
            _ => {}
        }
    }

    fn havoc(&mut self, arguments: &[Value], ty: Type) -> Value {
        self.effect(Op::Havoc(arguments.to_vec()));
        self.builder.emit(Op::Unknown, ty)
    }

    fn global(&mut self, data: &ObjectData) -> Object {
        shared_object(&mut self.globals, &mut self.builder, data)
    }

    /// Spells out terms or predicates here.
    fn spell<T>(
        &mut self,
        arguments: &[Value],
        named: &[Value],
        spell: impl FnOnce(&mut Speller<'_>) -> T,
    ) -> T {
        let is_unsteady = self.unordered.contains(&self.call.0) || self.function().has_hidden_paths;
        let (first, entry, globals) = (
            self.function().values.len() as u32,
            self.builder.current(),
            &mut self.globals,
        );
        let object =
            &mut |builder: &mut Builder, data: &ObjectData| shared_object(globals, builder, data);
        let spelled = spell(&mut Speller {
            builder: &mut self.builder,
            arguments,
            result: None,
            named: named.to_vec(),
            entry,
            object,
            is_unsteady,
        });
        for value in (first..self.function().values.len() as u32).map(Value::from_u32) {
            self.mark_volatile(value);
            if let Op::Check(check, condition) = *self.function().op(value) {
                self.builder.function_mut().values[value].op =
                    Op::Check(check, self.in_any_order(self.call.0, condition));
            }
        }
        spelled
    }

    fn clobber(&mut self, address: Value, size: Option<Value>, certain: bool) {
        self.effect(Op::Clobber {
            address,
            size,
            certain,
        });
    }

    /// May write all that a pointer from outside can reach.
    fn clobber_foreign(&mut self) {
        let foreign = self.builder.emit(Op::Unknown, Type::Pointer);
        self.clobber(foreign, None, false);
    }

    fn escape(&mut self, pointer: Value) {
        self.effect(Op::Escape(pointer));
    }

    fn observe(&mut self, value: Value) -> Value {
        let variable = self.builder.variable(self.function().ty(value));
        self.builder.write(variable, value)
    }

    fn effect(&mut self, op: Op) {
        self.builder.emit(op, Type::Opaque);
    }

    fn function(&self) -> &Function {
        self.builder.function()
    }
}
