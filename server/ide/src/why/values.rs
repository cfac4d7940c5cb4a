//! Follows a value back through assignments, merges and loops.

use ambit_analysis::Fact;
use ambit_ir::{Block, Op, Storage, Value};
use ambit_lower::{Access, Expression, Role};
use ambit_syntax::TokenRange;

use super::{Chain, MOST_STEPS};
use crate::context::one_token;
use crate::wording::{amount, interval, number, object_name, telling_bounds};

/// How many of an expression's parts are followed.
const MOST_PARTS: usize = 2;

impl Chain<'_> {
    /// Explains an expression. `wanted` is the value that fails, and 0 for a null pointer.
    pub fn expression(&mut self, range: TokenRange, wanted: Option<i128>) {
        let context = self.context;
        let computed = context
            .expressions_in(range)
            .filter(|it| it.assignment.is_none());
        let computed =
            computed.filter(|it| matches!(context.ir.op(it.value), Op::Load(_) | Op::Call(_)));
        let reads = context
            .accesses_in(range)
            .filter(|it| it.role == Role::Read);
        let mut parts: Vec<(TokenRange, Value, Option<&Access>)> = reads
            .map(|it| (one_token(it.token), it.value, Some(it)))
            .collect();
        parts.extend(computed.map(|it| (it.range, it.value, None)));
        // What is inside a call or a load does not flow to its result.
        let all = parts.clone();
        parts.retain(|part| {
            !all.iter()
                .any(|other| other.0 != part.0 && other.0.covers(part.0))
        });
        parts.dedup_by_key(|part| part.0);
        let is_copy = parts.len() == 1;
        parts.sort_by_key(|part| {
            context
                .int(part.1)
                .is_some_and(|it| it.constant().is_some())
        });
        for (range, value, access) in parts.into_iter().take(MOST_PARTS) {
            let wanted = wanted.filter(|&it| is_copy && self.can_be(value, it));
            match (context.ir.op(value), access) {
                _ if self.steps.len() >= MOST_STEPS => {}
                (Op::Call(_), _) => self.result(range, value, wanted),
                (&Op::Observe(_, held), Some(access)) => {
                    self.variable(access, held, self.homes.get(&value).copied(), wanted)
                }
                _ => self.loaded(range, value, wanted),
            }
        }
    }

    /// Explains what a variable holds at the end of a block.
    pub fn variable(
        &mut self,
        read: &Access,
        held: Value,
        block: Option<Block>,
        wanted: Option<i128>,
    ) {
        let (context, name) = (self.context, self.context.map.variables[read.variable].name);
        if !self.seen.insert((read.variable.as_u32(), held)) || self.steps.len() >= MOST_STEPS {
            return;
        }
        self.names.push(name);
        let reaches = |it: &&Access| {
            let ends = self.homes.get(&it.value).zip(block);
            ends.is_some_and(|(&home, block)| self.graph.dominates(home, block))
        };
        let own = context
            .map
            .accesses
            .iter()
            .filter(|it| it.variable == read.variable);
        let writes = own.filter(|it| it.role != Role::Read);
        match writes
            .filter(|it| context.held(it.value) == held)
            .rfind(reaches)
        {
            Some(write) if write.role == Role::Arrival => {
                let state = self.state(write.value, None);
                let state = state.map(|it| format!(", as {it}")).unwrap_or_default();
                let add = if state.is_empty() {
                    Chain::add_dead_end
                } else {
                    Chain::add
                };
                add(
                    self,
                    one_token(write.token),
                    format!("`{name}` comes from the callers{state}"),
                );
                self.advise(format!(
                    "test `{name}`, or say what callers must pass with `//@ requires`"
                ));
            }
            Some(write) => {
                let mut assigned = context
                    .map
                    .expressions
                    .iter()
                    .filter(|it| it.assignment.is_some());
                match assigned.find(|it| it.value == write.value) {
                    Some(assigned) => self.assignment(assigned, wanted),
                    None => {
                        self.set(one_token(write.token), write.value, wanted);
                        self.expression(one_token(write.token), None);
                    }
                }
            }
            None if *context.ir.op(held) == Op::Phi => self.merge(read, held, wanted),
            None => {}
        }
    }

    pub fn assignment(&mut self, target: &Expression, wanted: Option<i128>) {
        let Some(assignment) = target.assignment else {
            return;
        };
        let context = self.context;
        if context
            .map
            .calls
            .contains_key(&self.unconverted(assignment.unconverted))
            && !assignment.is_compound
        {
            return self.expression(assignment.source, wanted);
        }
        self.set(target.range, target.value, wanted);
        self.expression(
            assignment.source,
            wanted.filter(|_| !assignment.is_compound),
        );
        if assignment.is_compound {
            self.expression(target.range, None);
        }
    }

    pub fn can_be(&self, value: Value, wanted: i128) -> bool {
        match self.context.analysis.fact(value) {
            Some(Fact::Int(int)) => int.contains(wanted),
            Some(Fact::Pointer(pointer)) => pointer.may_be_null && wanted == 0,
            _ => false,
        }
    }

    /// A value as the object of a sentence, unless nothing worth saying is known of it.
    pub fn state(&self, value: Value, wanted: Option<i128>) -> Option<String> {
        match self.context.analysis.fact(value)? {
            Fact::Int(int) => {
                match (
                    int.constant(),
                    telling_bounds(int.range(), self.context.int_type(value)?),
                ) {
                    (Some(constant), _) => Some(number(constant)),
                    (_, (None, None)) => None,
                    _ => Some(format!("a value in {}", interval(int.range()))),
                }
            }
            Fact::Pointer(pointer) if pointer.is_null() => Some("null".to_owned()),
            Fact::Pointer(pointer) if pointer.may_be_null && wanted == Some(0) => {
                Some("a pointer that can be null".to_owned())
            }
            Fact::Pointer(pointer) => {
                let object = pointer.only_target()?.object;
                let storage = &self.context.analysis.objects.get(object)?.storage;
                let is_known = !matches!(storage, Storage::Parameter(_));
                is_known.then(|| format!("a pointer into {}", object_name(self.context, object)))
            }
            Fact::Float(float) => float.constant().map(|it| format!("{it:?}")),
            _ => None,
        }
    }

    fn set(&mut self, target: TokenRange, value: Value, wanted: Option<i128>) {
        let name = self.context.spelling(target);
        let state = self
            .state(value, wanted)
            .map_or(" here".to_owned(), |it| format!(" to {it}"));
        self.add(target, format!("`{name}` is set{state}"));
    }

    fn result(&mut self, range: TokenRange, call: Value, wanted: Option<i128>) {
        let context = self.context;
        let Some(callee) = context
            .map
            .calls
            .get(&call)
            .map(|site| context.spelling(site.callee))
        else {
            return;
        };
        let size = match context.analysis.fact(call) {
            Some(Fact::Pointer(pointer)) => pointer
                .only_target()
                .and_then(|it| context.analysis.sizes.get(&it.object)),
            _ => None,
        };
        let message = match (wanted, context.int_type(call), size, self.state(call, None)) {
            (Some(0), None, ..) => format!("`{callee}` can return null"),
            (Some(wanted), Some(_), ..) => format!("`{callee}` can return {}", number(wanted)),
            (_, _, Some(&size), _) => {
                format!("`{callee}` allocates {}", amount(size, "byte"))
            }
            (.., Some(state)) => format!("`{callee}` returns {state}"),
            _ => {
                self.dead_ends.push(range);
                format!("nothing is known of what `{callee}` returns")
            }
        };
        self.add(range, message);
        self.advise(format!("test the result of `{callee}`"));
    }

    fn unconverted(&self, value: Value) -> Value {
        match *self.context.ir.op(value) {
            Op::Convert(inner) => self.unconverted(inner),
            _ => value,
        }
    }
}
