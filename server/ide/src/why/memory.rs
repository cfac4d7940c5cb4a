//! Follows pointers and values in memory, which are known here by their spelling.

use ambit_ir::{Op, Value};
use ambit_lower::{CallSite, Expression};
use ambit_syntax::TokenRange;

use super::Chain;
use crate::context::one_token;

impl Chain<'_> {
    /// Explains an expression, and where the object that it names is declared.
    pub fn object(&mut self, range: TokenRange) {
        self.expression(range, None);
        self.declaration(range);
    }

    /// Explains the pointer and the index of an access. Without its `*` or its last token it is no
    /// load any more, but still has those.
    pub fn access(&mut self, TokenRange { start, end }: TokenRange) {
        self.object(match self.context.token(start).text() {
            "*" => TokenRange {
                start: start + 1,
                end,
            },
            _ => TokenRange {
                start,
                end: end - u32::from(end > start + 1),
            },
        });
    }

    /// Adds where the first local object that an expression names is declared.
    pub fn declaration(&mut self, range: TokenRange) {
        let context = self.context;
        let named = (range.start..range.end).find_map(|index| {
            let name = context.token(index).symbol;
            let is_member = [".", "->"].contains(&context.token(index.wrapping_sub(1)).text());
            let is_object = !is_member && context.map.objects.values().any(|&it| it == name);
            let mut variables = context.map.variables.values();
            variables.rfind(|it| is_object && it.name == name && it.scope.contains(index))
        });
        if let Some(variable) = named.filter(|it| context.token(it.scope.start).is(it.name)) {
            self.add(
                one_token(variable.scope.start),
                format!(
                    "`{}` is declared as `{}`",
                    variable.name, variable.type_name
                ),
            );
        }
    }

    /// Explains a value that is read from memory.
    pub fn loaded(&mut self, range: TokenRange, value: Value, wanted: Option<i128>) {
        let (context, text) = (self.context, self.context.spelling(range));
        if !self.seen.insert((u32::MAX, value)) {
            return;
        }
        let is_source = |it: &&Expression| {
            it.assignment.is_some_and(|it| it.source.end <= range.start)
                && it.range.end - it.range.start == range.end - range.start
                && context.spelling(it.range) == text
                && wanted.is_none_or(|wanted| self.can_be(it.value, wanted))
        };
        let is_kept = self.state(value, wanted).is_some();
        match context.map.expressions.iter().rfind(is_source) {
            Some(source) if is_kept => {
                self.assignment(source, wanted);
                self.tests_since(source.value, value);
            }
            earlier => {
                let is_volatile =
                    matches!(context.ir.op(value), Op::Load(access) if access.volatile);
                let state = match self.state(value, None) {
                    Some(state) => format!("`{text}` holds {state}"),
                    None if is_volatile => {
                        format!("`{text}` is volatile, and can be anything at each read")
                    }
                    None if earlier.is_some() => format!(
                        "`{text}` may have been changed by a call or through another pointer"
                    ),
                    None => {
                        self.dead_ends.push(range);
                        format!("`{text}` is read from memory, and nothing is known of it")
                    }
                };
                self.add(range, state);
                self.advise(format!(
                    "keep `{text}` in a local, and test or `assert` that"
                ));
            }
        }
    }

    /// Adds the last earlier call that may free what an expression points to.
    pub fn freed(&mut self, range: TokenRange) {
        let instruction = self.instruction;
        let (context, text) = (self.context, self.context.spelling(range));
        let pointers = context.ir.op(instruction).operands();
        let frees = |(&call, site): (&Value, &CallSite)| {
            let Op::Call(operands) = context.ir.op(call) else {
                return None;
            };
            let name = context.callee_name(call)?;
            let freed: Vec<usize> = match context.of_function(name) {
                Some(callee) => callee
                    .first
                    .summary
                    .effects
                    .frees
                    .iter()
                    .map(|it| it.0 as usize)
                    .collect(),
                None => ["free", "realloc"]
                    .contains(&&*name.text)
                    .then_some(0)
                    .into_iter()
                    .collect(),
            };
            let is_same = |index: usize| {
                let argument = operands.arguments.get(index).map(|&it| context.ir.base(it));
                pointers
                    .iter()
                    .any(|&it| Some(context.ir.base(it)) == argument)
                    || site
                        .arguments
                        .get(index)
                        .is_some_and(|&it| context.spelling(it) == text)
            };
            (call != instruction && freed.into_iter().any(is_same)).then_some((call, site.range))
        };
        let calls = context.map.calls.iter().filter_map(frees);
        if let Some((call, site)) = calls.max_by_key(|it| (it.1.start < range.start, it.1.start)) {
            self.add(site, "the memory is freed here".to_owned());
            self.tests_since(call, instruction);
        }
    }

    /// Adds the tests that choose the way from one instruction to a later one.
    fn tests_since(&mut self, earlier: Value, later: Value) {
        if let Some((&to, &from)) = self.homes.get(&later).zip(self.homes.get(&earlier)) {
            self.tests_between(to, from);
        }
    }
}
