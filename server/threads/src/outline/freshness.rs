//! Finds the accesses to an allocation that come before each use that could hand it on. They are their thread's alone.

use ambit_ir::{Exit, Op, Type, Value};
use rustc_hash::FxHashMap;

use super::{Action, Outline, Outlines};
use crate::program::PartId;
use crate::terms::Term;

/// Each round sees through one more level of constructors and of functions that set an object up.
const ROUNDS: usize = 4;

/// For each pointer, the instructions that may hand it on. `None` is one that may come before any other.
type Captures = FxHashMap<Value, Vec<Option<Value>>>;

/// What is shown of a function so far. The default claims nothing.
#[derive(Clone, Default, PartialEq)]
struct Conduct {
    /// The parameters that it neither keeps nor returns.
    borrows: Vec<usize>,
    /// Whether it returns null, or an allocation that it has given to nothing else.
    constructs: bool,
}

struct Reader<'r, 'a> {
    whole: &'r Outlines<'a>,
    outline: &'r Outline<'a>,
    conducts: &'r [Conduct],
}

pub(super) fn mark(whole: &mut Outlines<'_>) {
    if whole.each().all(|it| it.1.allocations.is_empty()) {
        return;
    }
    let mut conducts = vec![Conduct::default(); whole.all.len()];
    for _ in 0..ROUNDS {
        let before = conducts.clone();
        for (part, outline) in whole
            .each()
            .filter(|it| !it.1.shape.function.is_replaceable)
        {
            conducts[part] = Reader {
                whole,
                outline,
                conducts: &conducts,
            }
            .conduct();
        }
        if before == conducts {
            break;
        }
    }
    for part in 0..whole.all.len() {
        let Some(outline) = &whole.all[part] else {
            continue;
        };
        let captures = Reader {
            whole,
            outline,
            conducts: &conducts,
        }
        .captures(false);
        mark_function(whole, part, &captures);
    }
}

fn mark_function(whole: &mut Outlines<'_>, part: PartId, captures: &Captures) {
    let Some(outline) = whole.all[part].as_mut().filter(|_| !captures.is_empty()) else {
        return;
    };
    let (terms, shape) = (&whole.terms, &outline.shape);
    let is_fresh = |at: Value, pointer| {
        let Term::Value((_, allocation)) = terms[terms.root(pointer)] else {
            return false;
        };
        // A store of the pointer into its own allocation publishes nothing yet, but a call may.
        let may_precede = |capture: Value| {
            (capture == at && matches!(shape.function.op(at), Op::Call(_)))
                || shape.dominates(capture, at)
                || shape.reaches(
                    shape.home(capture),
                    shape.home(at),
                    Some(shape.home(allocation)),
                )
        };
        captures
            .get(&allocation)
            .is_some_and(|all| all.iter().all(|it| it.is_some_and(|it| !may_precede(it))))
    };
    for event in outline.events.values_mut().flatten() {
        match &mut event.action {
            Action::Access(access) => access.is_fresh = is_fresh(event.value, access.address),
            Action::Call { arguments, .. } => {
                let fresh = (0..arguments.len()).filter(|&it| is_fresh(event.value, arguments[it]));
                outline
                    .fresh_arguments
                    .extend(fresh.map(|it| (event.value, it)));
            }
            _ => {}
        }
    }
}

impl Reader<'_, '_> {
    fn conduct(&self) -> Conduct {
        let (function, captures) = (self.outline.shape.function, self.captures(true));
        let results: Vec<Value> = function
            .blocks
            .values()
            .filter_map(|it| {
                if let Exit::Return(result) = it.exit {
                    result
                } else {
                    None
                }
            })
            .map(|it| function.base(it))
            .collect();
        let position = |it: Value| {
            if let Op::Parameter(index) = *function.op(it) {
                Some(index as usize)
            } else {
                None
            }
        };
        let is_private = |it: &Value| captures.get(it).is_some_and(Vec::is_empty);
        let mut borrows: Vec<usize> = captures
            .keys()
            .filter(|it| is_private(it) && !results.contains(it))
            .filter_map(|&it| position(it))
            .collect();
        borrows.sort_unstable();
        let is_new = |it: &Value| is_private(it) && position(*it).is_none();
        Conduct {
            borrows,
            constructs: results.iter().any(is_new)
                && results
                    .iter()
                    .all(|it| is_new(it) || function.constant(*it) == Some(0)),
        }
    }

    /// That of the one function which an instruction calls by name.
    fn callee(&self, value: Value) -> Option<&Conduct> {
        let function = self.outline.shape.function;
        let Op::Call(call) = function.op(value) else {
            return None;
        };
        match self
            .whole
            .definitions
            .get(function.objects[function.named_object(call.callee)?].name()?)?[..]
        {
            [only] if !self.whole.replaced.contains(&only) => Some(&self.conducts[only]),
            _ => None,
        }
    }

    fn captures(&self, of_parameters: bool) -> Captures {
        let (outline, function) = (self.outline, self.outline.shape.function);
        let is_followed = |&value: &Value| match function.op(value) {
            Op::Parameter(_) => of_parameters && function.ty(value) == Type::Pointer,
            Op::Call(_) => {
                outline.allocations.contains(&value)
                    || self.callee(value).is_some_and(|it| it.constructs)
            }
            _ => false,
        };
        let mut captures: Captures = function
            .values
            .keys()
            .filter(is_followed)
            .map(|it| (it, Vec::new()))
            .collect();
        if captures.is_empty() {
            return captures;
        }
        let mut capture = |passed: Value, at| {
            _ = captures
                .entry(function.base(passed))
                .and_modify(|it| it.push(at))
        };
        for data in function.blocks.values() {
            if let Exit::Jump(_, arguments) = &data.exit {
                arguments
                    .iter()
                    .for_each(|&it| capture(it, data.body.last().copied()));
            }
            for &value in &data.body {
                let gives_back = outline.is_used[value] && function.ty(value) == Type::Pointer;
                match (function.op(value), self.callee(value)) {
                    (Op::Call(call), Some(callee)) => {
                        let kept = call
                            .arguments
                            .iter()
                            .enumerate()
                            .filter(|it| !callee.borrows.contains(&it.0));
                        kept.for_each(|it| capture(*it.1, Some(value)));
                    }
                    _ if outline.borrowers.contains(&value) && !gives_back => {}
                    (op, _) => op
                        .effects()
                        .escapes
                        .iter()
                        .for_each(|&it| capture(it, Some(value))),
                }
                if let Op::Call(call) = function.op(value) {
                    call.pointees
                        .iter()
                        .filter_map(|it| it.unwrapped)
                        .for_each(|it| capture(it, Some(value)));
                }
            }
        }
        captures
    }
}
