//! The functions of a program, and where their calls go.

use std::sync::Arc;

use ambit_ir::{Call, Function, Initial, Name, Op, Storage, Value};
use ambit_lower::{Mark, Marked, SourceMap};
use ambit_pointsto::{LibraryCall, Sites};

/// A function is known by its index here. Each comes after those that it names, but for recursion.
pub struct Program<'a> {
    pub procedures: Vec<Procedure<'a>>,
    pub linker: Box<dyn Linker + 'a>,
}

pub struct Procedure<'a> {
    pub name: &'a Name,
    /// `None` where it had to be skipped.
    pub body: Option<Body<'a>>,
    /// Whether a part of it is not understood.
    pub is_doubtful: bool,
    /// The functions that its tokens name.
    pub named: Vec<usize>,

    pub has_unseen_callers: bool,
    pub is_address_taken: bool,
    pub is_interrupt_handler: bool,
}

/// In the verbatim form.
#[derive(Clone, Copy)]
pub struct Body<'a> {
    pub ir: &'a Function,
    pub map: &'a SourceMap,
}

/// What takes more than one function to tell.
pub trait Linker {
    fn resolve(&self, caller: usize, name: &Name) -> Option<usize>;
    /// Whether an `alias` or an `asm` label may give an object another name.
    fn has_alias(&self, global: &Name) -> bool;
    fn sites(&self, procedure: usize) -> &Sites;
    fn library_call(&self, function: &Function, name: &Name, call: &Call) -> Option<LibraryCall>;
    fn initializer(&self, global: &Name) -> Option<Arc<[Initial]>>;
    /// What the contract of a function says of secrets.
    fn marks(&self, caller: usize, name: &Name) -> Vec<Mark<Marked>>;
}

/// What one call may run.
#[derive(Default)]
pub(crate) struct Callees {
    pub defined: Vec<usize>,
    pub bodiless: Vec<Name>,
    /// Whether it may also run code that has no name here.
    pub is_open: bool,
}

impl Program<'_> {
    pub(crate) fn callees(&self, caller: usize, ir: &Function, instruction: Value) -> Callees {
        let Op::Call(call) = ir.op(instruction) else {
            return Callees::default();
        };
        let named = ir
            .named_object(call.callee)
            .map(|it| &ir.objects[it].storage);
        let (names, is_open) = match named {
            Some(Storage::Function(name, _)) => (std::slice::from_ref(name), false),
            _ => match self.linker.sites(caller).targets.get(&instruction) {
                Some(targets) => (&targets.functions[..], targets.is_open),
                None => (&[][..], true),
            },
        };
        self.resolved(caller, names.iter(), is_open)
    }

    pub(crate) fn resolved<'n>(
        &self,
        caller: usize,
        names: impl Iterator<Item = &'n Name>,
        is_open: bool,
    ) -> Callees {
        let mut callees = Callees {
            is_open,
            ..Callees::default()
        };
        for name in names {
            match self.linker.resolve(caller, name) {
                Some(own) => callees.defined.push(own),
                None => callees.bodiless.push(name.clone()),
            }
        }
        callees
    }
}

impl<'a> Body<'a> {
    /// The calls that control flow reaches.
    pub(crate) fn calls(self) -> impl Iterator<Item = (Value, &'a Call)> {
        self.ir
            .blocks
            .values()
            .flat_map(|it| &it.body)
            .filter_map(move |&value| match self.ir.op(value) {
                Op::Call(call) => Some((value, &**call)),
                _ => None,
            })
    }

    /// The operands of an instruction, also where the IR does not track its result.
    pub fn operands(self, value: Value) -> Vec<Value> {
        let hidden = self.map.flows.made_from.get(&value).into_iter().flatten();
        self.ir
            .op(value)
            .operands()
            .into_iter()
            .chain(hidden.copied())
            .collect()
    }
}
