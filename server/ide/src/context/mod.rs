//! One analyzed function: its IR, its source map and what the analysis has found.

mod calls;
mod index;
mod steady;
mod tokens;

use std::cell::OnceCell;
use std::ops::Deref;
use std::sync::Arc;

use ambit_analysis::{Analysis, Contract, Fact};
use ambit_contract::Declared;
use ambit_domains::{Int, Interval};
use ambit_ir::{IntType, Name, Op, Value};
use ambit_lower::SourceMap;
use ambit_preprocess::Token;
use ambit_workspace::{
    Db, Function, Program, Settings, Stage, analysis, contract, declared, find_function, lowered,
    name_of, written_for,
};
pub(crate) use calls::{called, calls_in};
use index::TokenIndex;
pub(crate) use steady::Steady;
pub(crate) use tokens::{is_plain, one_token};

pub(crate) struct Context<'a> {
    pub db: &'a dyn Db,
    pub program: Program,
    pub function: Function<'a>,
    pub tokens: &'a [Token],
    pub source: &'a str,
    pub ir: &'a ambit_ir::Function,
    pub map: &'a SourceMap,
    index: OnceCell<TokenIndex>,
    pub first: &'a Contract,
    /// The best that is known at this stage, and the map of the function that it is about.
    pub analysis: LazyAnalysis<'a>,
    pub own_map: &'a SourceMap,
    /// Whether a part of the function was not understood.
    pub is_doubtful: bool,
}

/// An analysis may have to be made again, and most questions about a callee need none.
#[derive(Clone)]
pub(crate) struct LazyAnalysis<'a> {
    db: &'a dyn Db,
    program: Program,
    function: Function<'a>,
    stage: Stage,
    known: OnceCell<Arc<Analysis>>,
}

impl<'a> Context<'a> {
    pub fn new(
        db: &'a dyn Db,
        program: Program,
        function: Function<'a>,
        stage: Stage,
    ) -> Option<Context<'a>> {
        let (lowered, first) = (
            lowered(db, function),
            contract(db, program, function, stage)?,
        );
        Some(Context {
            db,
            program,
            function,
            tokens: &function.item(db).tokens,
            source: function.source(db),
            ir: lowered.function.as_deref()?,
            map: &lowered.map,
            index: OnceCell::new(),
            first,
            analysis: LazyAnalysis {
                db,
                program,
                function,
                stage,
                known: OnceCell::new(),
            },
            own_map: &lowered.map,
            is_doubtful: lowered.doubt.is_some(),
        })
    }

    /// The first pass of another function. A sketch sees none.
    pub fn of_function(&self, name: &Name) -> Option<Context<'a>> {
        (self.stage() != Stage::Sketch).then_some(())?;
        let function = find_function(self.db, self.program, self.function.unit(self.db), name)?;
        Context::new(self.db, self.program, function, Stage::Quick)
    }

    pub fn at_stage(&self, stage: Stage) -> Option<Context<'a>> {
        Context::new(self.db, self.program, self.function, stage)
    }

    pub fn with_analysis(mut self, analysis: Analysis) -> Context<'a> {
        self.analysis.known = Arc::new(analysis).into();
        self
    }

    /// This function as a copy of it inside `caller`, whose analysis has the copy's facts.
    pub fn inlined_into(self, caller: &Context<'a>) -> Context<'a> {
        Context {
            analysis: caller.analysis.clone(),
            own_map: caller.map,
            ..self
        }
    }

    /// The contract that this stage goes by.
    pub fn declared(&self) -> Option<Arc<Declared>> {
        match self.stage() {
            Stage::Sketch => self.written_for(&self.name()),
            Stage::Quick | Stage::Settled => declared(self.db, self.program, self.function).clone(),
        }
    }

    pub fn written_for(&self, name: &Name) -> Option<Arc<Declared>> {
        written_for(
            self.db,
            (self.stage() != Stage::Sketch).then_some(self.program),
            self.function.unit(self.db),
            name,
        )
    }

    pub fn name(&self) -> Name {
        name_of(self.db, self.function).clone()
    }

    pub fn stage(&self) -> Stage {
        self.analysis.stage
    }

    pub fn settings(&self) -> &'a Settings {
        self.function.unit(self.db).settings(self.db)
    }

    pub fn int(&self, value: Value) -> Option<&Int> {
        self.analysis.fact(value).and_then(Fact::as_int)
    }

    pub fn range(&self, value: Value) -> Option<Interval> {
        self.int(value).map(|it| it.range())
    }

    pub fn int_type(&self, value: Value) -> Option<IntType> {
        self.ir.ty(value).as_int()
    }

    /// The function that a call names.
    pub fn callee_name(&self, call: Value) -> Option<&'a Name> {
        let Op::Call(operands) = self.ir.op(call) else {
            return None;
        };
        self.ir.objects[self.ir.named_object(operands.callee)?].name()
    }

    /// The value behind an observation.
    pub fn held(&self, value: Value) -> Value {
        match *self.ir.op(value) {
            Op::Observe(_, held) => held,
            _ => value,
        }
    }
}

impl Deref for LazyAnalysis<'_> {
    type Target = Analysis;

    fn deref(&self) -> &Analysis {
        self.known
            .get_or_init(|| analysis(self.db, self.program, self.function, self.stage))
    }
}
