//! A member that is freed, and set again on some returns only.

use ambit_ir::Value;

use crate::path::{Path, Released};
use crate::terms::{Atom, Form};
use crate::walk::{Body, Walker};

impl Walker<'_, '_> {
    pub fn at_free(&mut self, path: &mut Path, call: Value, block: Atom) {
        if let Form::Loaded(address) = self.terms[block].form
            && let Some((owner, offset)) = self.terms.split(address)
            && offset.as_constant().is_some()
            && self.terms[owner].form != Form::Local
        {
            let Body {
                function, order, ..
            } = &self.stack[0];
            let is_passed = |it: &ambit_ir::Call| {
                it.arguments.iter().any(|&it| {
                    matches!(function.op(it), ambit_ir::Op::Load(_))
                        && path.frames[0]
                            .get(it)
                            .is_some_and(|it| self.terms.only_atom(it.term) == Some(block))
                })
            };
            let is_repeated = || {
                (0..order.blocks.len()).any(|it| {
                    function.blocks[order.blocks[it]].body.contains(&call)
                        && order.components_around(it).next().is_some()
                })
            };
            // A callee that frees a member by itself answers for it.
            if matches!(function.op(call), ambit_ir::Op::Call(it) if is_passed(it))
                && !is_repeated()
            {
                path.notes_mut().released.push(Released {
                    call,
                    owner,
                    offset,
                    block,
                });
            }
        }
    }

    pub fn at_return(&mut self, path: &Path) {
        for it in path.notes.released.iter().filter(|_| self.stack.len() == 1) {
            let cell = path
                .contents(it.owner)
                .filter(|owner| owner.freed.is_none())
                .and_then(|owner| owner.cells.iter().find(|cell| cell.offset == it.offset));
            if let Some(cell) = cell {
                let is_set = self.terms.only_atom(cell.held.term) != Some(it.block);
                self.found.returns.entry(it.call).or_default()[usize::from(is_set)] = true;
            }
        }
    }
}
