//! Memory that changes behind the function's back: what handlers and threads write, and `errno`.

use ambit_ir::{Access, Holds, Null, Op, Owned, Storage, Type, Value};

use super::Expander;
use crate::Global;

impl Expander<'_> {
    /// Whether what an address points to may hold anything at each read, whatever its type says.
    pub(super) fn is_volatile(&self, address: Value) -> bool {
        match self.function().named_object(address) {
            Some(_) => {
                let global = self.global_at(address);
                global.is_volatile && !global.is_steady
            }
            None => self.subject.has_volatile_aliases,
        }
    }

    /// Rewrites a load or a store for what the program knows of its object.
    pub(super) fn mark_volatile(&mut self, value: Value) {
        let function = self.function();
        let (Op::Load(access) | Op::Store(access, _)) = *function.op(value) else {
            return;
        };
        let is_constant = function
            .named_object(access.address)
            .is_some_and(|it| function.objects[it].read_only);
        let is_volatile = self.is_volatile(access.address)
            || (self.is_changed_beside(value, access.member) && !is_constant);
        let is_steady = self.global_at(access.address).is_steady && !function.has_hidden_paths;
        let is_stream = function.ty(value) == Type::Pointer
            && self.global_at(access.address).is_standard_stream;
        match &mut self.builder.function_mut().values[value].op {
            op if is_stream => {
                *op = Op::Library(Owned {
                    holds: Holds::Stream,
                    null: Null::Never,
                })
            }
            Op::Load(access) | Op::Store(access, _) => {
                access.volatile = (access.volatile && !is_steady) || is_volatile
            }
            _ => {}
        }
    }

    /// A program learns from a flag or a register that a handler has filled the memory that it was given.
    pub(super) fn meet_handlers(&mut self, access: Access) {
        if self.subject.options.others_write_memory && access.volatile {
            self.clobber_foreign();
        }
    }

    fn global_at(&self, address: Value) -> Global {
        let named = self
            .function()
            .named_object(address)
            .map(|it| &self.function().objects[it]);
        let global = named.filter(|it| matches!(it.storage, Storage::Global(_)));
        global.map(|it| self.program.global(it)).unwrap_or_default()
    }
}
