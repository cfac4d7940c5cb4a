//! Copies a small callee into its caller, which analyzes it again for that call's context.

use std::sync::Arc;

use ambit_contract::{Certainty, Summary};
use ambit_ir::{About, Block, Check, CheckKind, Function, Name, Op, Type, Value};
use ambit_pointsto::Sites;
use rustc_hash::FxHashMap;

use super::{CallCheck, Expander};
use crate::program::{Body, Verdicts};
use crate::{Origin, Techniques, Verdict};

/// A body that is being copied in.
pub(super) struct Copy {
    pub name: Name,
    pub verdicts: Arc<Verdicts>,
    pub first_value: u32,
    pub sites: Arc<Sites>,
    pub call: Value,
    pub end: Block,
}

/// The most values that a callee may have, at each depth.
const LARGEST_CALLEE: [usize; 3] = [Body::MOST_VALUES, 300, 150];
/// No more is copied into a function that has grown to this many values.
const LARGEST_RESULT: usize = 6_000;

impl Expander<'_> {
    /// The call's result, unless the callee is not to be copied.
    pub(super) fn inline(
        &mut self,
        name: &Name,
        summary: &Summary,
        arguments: &[Value],
        ty: Type,
    ) -> Option<Value> {
        let limit = *LARGEST_CALLEE.get(self.copies.len())?;
        // Deep down, unknown code wipes out what a copy would add.
        (self.copies.is_empty() || !summary.effects.does_anything).then_some(())?;
        let is_recursive =
            *name == self.subject.name || self.copies.iter().any(|copy| copy.name == *name);
        let has_room =
            self.function().values.len() < LARGEST_RESULT && !self.function().has_hidden_paths;
        (self
            .subject
            .options
            .techniques
            .contains(Techniques::CONTEXTS)
            && has_room
            && !self.is_alternative
            && !is_recursive
            && !self.unordered.contains(&self.call.0))
        .then_some(())?;
        let Body {
            function: callee,
            verdicts,
            sites,
            was_opaque,
        } = self.program.body(name)?;
        // A copy only settles the checks that a call has, and such a call has none yet.
        (callee.values.len() <= limit && !was_opaque).then_some(())?;
        // The summary may prove a requirement that the copy loses. Only the copy reports.
        if self.copies.is_empty() {
            let outer = std::mem::replace(&mut self.certainty, Certainty::Sometimes);
            self.check_requirements(name, summary, arguments);
            self.certainty = outer;
        }
        self.result.has_bodies = true;
        Some(self.copy_in(name, &callee, (verdicts, sites), arguments, ty))
    }

    fn copy_in(
        &mut self,
        name: &Name,
        callee: &Function,
        (verdicts, sites): (Arc<Verdicts>, Arc<Sites>),
        arguments: &[Value],
        ty: Type,
    ) -> Value {
        self.result.has_inlined = true;
        let (first_value, end) = (self.function().values.len() as u32, self.builder.block());
        self.copies.push(Copy {
            name: name.clone(),
            verdicts,
            sites,
            first_value,
            call: self.call.0,
            end,
        });
        let blocks = self.copy_body(callee, arguments);
        self.mark_unordered(callee, first_value);
        self.builder.jump(blocks[0]);
        self.result.copied.extend(blocks.iter().chain([&end]));
        let returned = self.blocks(blocks, end);
        self.copies.pop();
        self.builder.switch_to(end);
        match returned.filter(|_| ty != Type::Opaque) {
            Some(variable) => self.builder.read(variable),
            None => self.builder.emit(Op::Unknown, ty),
        }
    }

    fn copy_body(&mut self, callee: &Function, arguments: &[Value]) -> Vec<Block> {
        let (first_value, first_block) = (
            self.function().values.len() as u32,
            self.function().blocks.len() as u32,
        );
        let value_of = |value: Value| Value::from_u32(value.as_u32() + first_value);
        let (mut objects, mut checks) = (FxHashMap::default(), FxHashMap::default());
        for instruction in callee.values.values() {
            let mut copy = instruction.clone();
            copy.op.map_operands(value_of);
            self.builder.function_mut().values.push(copy);
        }
        let (mut blocks, verdicts) = (
            Vec::new(),
            Arc::clone(&self.copies[self.copies.len() - 1].verdicts),
        );
        for data in callee.blocks.values() {
            let mut copy = data.clone();
            // What the callee proves for any caller needs no second look.
            copy.body.retain(|&value| match *callee.op(value) {
                Op::Check(check, _) => {
                    callee.checks[check] == CheckKind::Assertion
                        || verdicts.own[check] != Verdict::Safe
                }
                Op::Given(ref given) => !matches!(given.about, About::Assignable(_)),
                ref op => !matches!(op, Op::Observe(..)),
            });
            for value in copy
                .phis
                .iter_mut()
                .chain(&mut copy.body)
                .chain(copy.exit.operands_mut())
            {
                *value = value_of(*value);
            }
            for target in copy.exit.successors_mut() {
                *target = Block::from_u32(target.as_u32() + first_block);
            }
            for &value in &copy.body {
                let mut op = self.function().op(value).clone();
                match &mut op {
                    // Old C lets a call leave out or mistype an argument that no summary speaks of.
                    Op::Parameter(index) => {
                        let ty = self.function().ty(value);
                        op = match arguments
                            .get(*index as usize)
                            .filter(|&&it| self.function().ty(it) == ty)
                        {
                            Some(&argument) => Op::Observe(self.builder.variable(ty), argument),
                            None => Op::Unknown,
                        }
                    }
                    Op::Check(check, _) => {
                        *check = *checks
                            .entry(*check)
                            .or_insert_with(|| self.copy_check(callee, *check))
                    }
                    _ => {}
                }
                if let Some(object) = op.object_mut() {
                    *object = *objects
                        .entry(*object)
                        .or_insert_with(|| self.global(&callee.objects[*object]));
                }
                self.builder.function_mut().values[value].op = op;
            }
            blocks.push(self.builder.function_mut().blocks.push(copy));
        }
        blocks
    }

    fn copy_check(&mut self, callee: &Function, original: Check) -> Check {
        let (check, outermost, copy) = (
            self.builder.declare_check(callee.checks[original]),
            &self.copies[0],
            &self.copies[self.copies.len() - 1],
        );
        let site = CallCheck {
            call: outermost.call,
            callee: Some(outermost.name.clone()),
            inlined: Some((copy.verdicts.own[original], outermost.end)),
            ..self.site(
                Some(Origin::Check(copy.name.clone(), original)),
                self.certainty,
            )
        };
        self.result.call_checks.insert(check, site);
        check
    }
}
