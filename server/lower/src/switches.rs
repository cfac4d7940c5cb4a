//! `switch` and its labels.

use ambit_ir::{self as ir, Block, Case, Exit};
use ambit_syntax::{Field, Kind, Node};

use crate::jumps::Nesting;
use crate::lowerer::Lowerer;

pub(crate) struct Switch {
    ty: Option<ir::IntType>,
    nesting: Nesting,
    cases: Vec<Case>,
    default: Option<Block>,
    /// Whether every label's value is known.
    is_exact: bool,
}

impl Lowerer<'_> {
    pub fn switch_statement(&mut self, node: Node<'_>) {
        let tested = self.value(node.child(0));
        let tested =
            self.convert(tested.clone(), &self.promoted(&tested.ty), node.child(0).range());
        let (head, inside, end) =
            (self.builder.current(), self.builder.block(), self.builder.block());
        let (ty, nesting) = (self.ir_type(&tested.ty).as_int(), self.body.jumps.nesting.clone());
        self.body.switches.push(Switch {
            ty,
            nesting,
            cases: Vec::new(),
            default: None,
            is_exact: ty.is_some(),
        });
        self.builder.switch_to(inside);
        self.map.excused.push(inside);
        self.breakable(end, None, |it| {
            node.field(Field::Body).into_iter().for_each(|body| it.statement(body))
        });
        self.builder.jump(end);

        let Some(Switch { cases, default, is_exact, .. }) = self.body.switches.pop() else {
            return;
        };
        let (targets, default) = (cases.iter().map(|case| case.target), default.unwrap_or(end));
        if self.constant(&tested).is_some()
            || !node.child(0).tokens().iter().all(crate::conditions::is_plain)
        {
            self.map.excused.extend(targets.clone());
        }
        // A `default` that cannot be reached is a precaution, not a mistake.
        self.map.excused.push(default);
        self.builder.switch_to(head);
        self.builder.exit(match is_exact {
            true => Exit::Switch { value: tested.value, cases, default },
            false => Exit::Choice(targets.chain([default]).collect()),
        });
        self.builder.switch_to(end);
    }

    pub fn case_label(&mut self, node: Node<'_>) {
        let bounds: Option<Vec<i128>> =
            node.children().map(|bound| self.required_constant(bound)).collect();
        let (target, joined) = (self.builder.block(), self.builder.block());
        let Some(switch) = self.body.switches.last_mut() else {
            return self.lose_control_flow(node, "this label is outside any switch");
        };
        let wrap = |bound: Option<&i128>| Some(switch.ty?.wrap(*bound?));
        match bounds.as_deref().map(|bounds| (wrap(bounds.first()), wrap(bounds.last()))) {
            _ if node.kind() == Kind::DefaultLabel => {
                if let Some(earlier) = switch.default.replace(target) {
                    switch.cases.push(Case { low: 0, high: 0, target: earlier });
                    switch.is_exact = false;
                }
            }
            Some((Some(low), Some(high))) if low > high => {}
            Some((Some(low), Some(high))) => switch.cases.push(Case { low, high, target }),
            _ => {
                switch.cases.push(Case { low: 0, high: 0, target });
                switch.is_exact = false;
            }
        }
        self.body.jumps.enter_from(target, switch.nesting.clone());
        for block in [self.builder.current(), target] {
            self.builder.switch_to(block);
            self.builder.jump(joined);
        }
        self.builder.switch_to(joined);
    }
}
