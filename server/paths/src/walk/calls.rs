//! A path goes into a small callee, and past any other.

use std::rc::Rc;

use ambit_ir::{Call, CheckKind, Exit, Function, Name, Op, Order, Type, Value};
use smallvec::SmallVec;

use crate::finding::{Evidence, Place};
use crate::path::{Claim, Frame, Held, Path};
use crate::program::Callee;
use crate::terms::{Form, Moment, Term};
use crate::walk::{Body, Walker};

/// How many values a callee may have for paths to go into it, at each depth.
const LARGEST_CALLEE: [usize; 4] = [1_500, 500, 200, 80];

impl<'a> Walker<'a, '_> {
    pub fn call(&mut self, paths: Vec<Path>, value: Value, call: &Call) -> Vec<Path> {
        let mut groups: Vec<(Option<Name>, Vec<Path>)> = Vec::new();
        for path in paths {
            let target = self.term(&path, call.callee);
            for (index, &argument) in call.arguments.iter().enumerate() {
                path.get(argument)
                    .into_iter()
                    .for_each(|it| self.at_use(&path, Place::Call(value, Some(index)), it.term));
            }
            let name = self.terms.only_atom(target).and_then(|it| {
                if let Form::Function(name) = &self.terms[it].form {
                    Some(name.clone())
                } else {
                    None
                }
            });
            match groups.iter_mut().find(|it| it.0 == name) {
                Some(group) => group.1.push(path),
                None => groups.push((name, vec![path])),
            }
        }
        let mut all = Vec::new();
        for (name, mut paths) in groups {
            let callee = name
                .as_ref()
                .map(|name| {
                    *self
                        .callees
                        .entry(name.clone())
                        .or_insert_with(|| self.program.callee(name))
                })
                .unwrap_or_default();
            self.found.has_hook_stopped |=
                callee.never_returns && self.function().named_object(call.callee).is_none();
            match name
                .clone()
                .zip(callee.body)
                .filter(|it| self.may_enter(&it.0, it.1, call))
            {
                Some((name, body)) => all.extend(self.go_through(paths, name, body, value, call)),
                None => {
                    paths.retain_mut(|it| {
                        self.go_past(it, name.as_ref(), callee, value, call)
                            .is_some()
                    });
                    all.extend(paths);
                }
            }
        }
        all
    }

    fn may_enter(&self, name: &Name, body: &Function, call: &Call) -> bool {
        let is_small = LARGEST_CALLEE
            .get(self.stack.len() - 1)
            .is_some_and(|&it| body.values.len() <= it);
        let is_running = self.stack.iter().any(|it| std::ptr::eq(it.function, body));
        let is_passed = |it: &ambit_ir::Instruction| !matches!(it.op, Op::Parameter(index) if call.arguments.get(index as usize).is_none_or(|&own| self.function().ty(own) != it.ty));
        let parameters = || {
            body.values
                .values()
                .filter(|it| matches!(it.op, Op::Parameter(_)))
        };
        is_small
            && !is_running
            && self.fuel[1] > 0
            && !body.has_hidden_paths
            && !body.is_replaceable
            && parameters().try_fold(0, |count, it| is_passed(it).then_some(count + 1))
                >= Some(call.arguments.len())
            && self.program.untrusted(Some(name)).is_empty()
    }

    fn go_through(
        &mut self,
        mut paths: Vec<Path>,
        name: Name,
        function: &'a Function,
        value: Value,
        call: &Call,
    ) -> Vec<Path> {
        for path in &mut paths {
            let arguments = call
                .arguments
                .iter()
                .map(|&it| self.held(path, it))
                .collect();
            path.enter(arguments);
        }
        let order = self
            .orders
            .entry(name.clone())
            .or_insert_with(|| Rc::new(Order::of(function)))
            .clone();
        self.stack.push(Body {
            function,
            order,
            called: Some((name.clone(), value)),
            writers: Default::default(),
        });
        let returned = self.run(paths);
        self.stack.pop();
        let each = returned.into_iter().map(|(mut path, result)| {
            let frame = path.frames.pop().expect("it has been entered");
            self.after_taker(&mut path, &frame, &name, value, result.map(|it| it.term));
            if self.stack.len() == 1 {
                self.after_guesses(&mut path, &frame, value, result);
                self.after_callee(&mut path, &frame, value, result.map(|it| it.term));
            }
            result.into_iter().for_each(|it| path.set(value, it));
            path
        });
        each.collect()
    }

    /// What a callee has left behind on a way that its callers may know it not to take is no evidence.
    fn after_guesses(&mut self, path: &mut Path, frame: &Frame, call: Value, result: Option<Held>) {
        let function = self.function();
        let is_heeded = || {
            function.blocks.values().any(|it| it.body.contains(&call) && matches!(it.exit, Exit::Branch { condition, .. } if follows(function, condition, call)))
        };
        let status = result
            .filter(|_| function.ty(call).as_int().is_some())
            .map(|it| it.term);
        if path.guesses > frame.guesses_at_entry
            && status.is_none_or(|it| it.as_constant().is_none_or(|it| it >= 0) && is_heeded())
        {
            for base in frame
                .arguments
                .iter()
                .filter_map(|it| self.terms.base(it.term))
            {
                if path.contents(base).is_some() {
                    path.contents_mut(base).unwritten = None;
                }
            }
        }
        if path.notes.read_at > frame.guesses_at_entry {
            let is_lost = |walker: &mut Self, path: &Path, it: Term| {
                walker.terms.base(it).is_some_and(|block| {
                    path.contents(block).is_some_and(|it| it.freed.is_some())
                        || (walker.terms[block].form == Form::Allocation
                            && path.is_zero(&mut walker.terms, it))
                })
            };
            for (&base, contents) in path
                .memory
                .clone()
                .iter()
                .filter(|it| self.terms[*it.0].form != Form::Local)
                .collect::<Vec<_>>()
            {
                let cells: Vec<_> = contents
                    .cells
                    .iter()
                    .copied()
                    .filter(|it| !is_lost(self, path, it.held.term))
                    .collect();
                if cells.len() < contents.cells.len() {
                    let own = path.contents_mut(base);
                    (own.cells, own.unwritten, own.is_zero) = (cells, None, false);
                }
            }
        }
    }

    fn go_past(
        &mut self,
        path: &mut Path,
        name: Option<&Name>,
        callee: Callee<'a>,
        value: Value,
        call: &Call,
    ) -> Option<()> {
        let (function, now) = (
            self.function(),
            Moment {
                at: self.outer_call().or(Some(value)),
                ..self.now(path)
            },
        );
        let ty = function.ty(value);
        let held: SmallVec<[Held; 4]> = call
            .arguments
            .iter()
            .map(|&it| self.held(path, it))
            .collect();
        for (index, &argument) in held
            .iter()
            .enumerate()
            .filter(|it| function.ty(call.arguments[it.0]) == Type::Pointer)
        {
            self.check_argument(
                path,
                Place::Call(value, Some(index)),
                argument,
                callee.is_library,
            )?;
        }
        (!callee.never_returns).then_some(())?;
        let arguments: SmallVec<[Term; 2]> = held.iter().map(|it| it.term).collect();
        let known = name
            .filter(|_| callee.body.is_none())
            .map(|it| &*it.text)
            .or_else(|| self.named_like(call, ty).filter(|_| name.is_none()));
        let library = name
            .filter(|_| callee.body.is_none())
            .and_then(|it| self.program.callees().library(function, it, call));
        self.before_call(path, name, library.as_ref(), (value, call), &arguments);
        let modelled =
            known.and_then(|it| self.library_call(path, it, value, call, &arguments, now));
        let result = match modelled {
            Some(result) => result,
            None => {
                self.hand_over(path, &arguments, true);
                // It may well test what it is given, and not come back.
                arguments
                    .iter()
                    .filter(|&&it| !callee.is_library && self.source(it).is_some())
                    .copied()
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|it| path.obscure(&self.terms, it));
                self.result_of(path, name, &arguments, function.ty(value), now)
            }
        };
        path.set(value, result.into());
        self.after_call(path, name, library.as_ref(), (value, call), result);
        callee.result.map_or(Some(()), |it| {
            path.assume(&mut self.terms, Claim::within(result, it))
        })
    }

    /// A hook whose first target is out of sight is taken at its name.
    fn named_like(&self, call: &Call, result: Type) -> Option<&'static str> {
        let function = self.function();
        let Op::Load(access) = function.op(call.callee) else {
            return None;
        };
        let name = function.objects[function.named_object(access.address)?].name()?;
        (result == Type::Opaque && name.text.to_lowercase().ends_with("free")).then_some("free")
    }

    fn result_of(
        &mut self,
        path: &mut Path,
        name: Option<&Name>,
        arguments: &[Term],
        ty: Type,
        now: Moment,
    ) -> Term {
        let atom = self.terms.fresh(Form::Result(arguments.into()), ty);
        for place in name
            .map(|it| self.program.untrusted(Some(it)))
            .unwrap_or_default()
        {
            let target = place.map_or(Some(atom), |it| {
                self.terms.base(*arguments.get(it as usize)?)
            });
            target.into_iter().for_each(|it| {
                path.forget(it);
                self.distrust(path, it, now)
            });
        }
        self.terms.term(atom)
    }

    fn check_argument(
        &mut self,
        path: &mut Path,
        place: Place,
        argument: Held,
        is_library: bool,
    ) -> Option<()> {
        let (freed, untrusted) = (
            self.terms
                .base(argument.term)
                .and_then(|it| path.contents(it)?.freed),
            self.text_at(path, argument.term).map(|it| it.source),
        );

        if let Some(freed) = freed {
            let frees = is_library && self.is_open(place, CheckKind::InvalidFree);
            let kind = if frees {
                CheckKind::InvalidFree
            } else {
                CheckKind::DanglingPointer
            };
            if !is_library || self.is_open(place, kind) {
                self.report(path, place, kind, Evidence::Freed, freed);
            }
            return None;
        }

        if let Some(source) = untrusted.filter(|_| is_library) {
            self.report(
                path,
                place,
                CheckKind::UntrustedInput,
                Evidence::Untrusted(None),
                source,
            );
        }
        let is_used = is_library
            && path.decide(&mut self.terms, Claim::nonzero(argument.term)) != Some(true)
            && self.is_open(place, CheckKind::NullDereference);
        if is_used {
            self.check_not_zero(path, place, CheckKind::NullDereference, argument)
        } else {
            Some(())
        }
    }
}

/// Whether a condition compares the result of a call.
fn follows(function: &Function, condition: Value, call: Value) -> bool {
    let op = function.op(condition);
    condition == call
        || (matches!(op, Op::Observe(..) | Op::Convert(_) | Op::Compare(..))
            && op
                .operands()
                .into_iter()
                .any(|it| it != condition && follows(function, it, call)))
}
