//! The verdicts of a file with the contracts that bear on each, by which a header of contracts is tried.

use ambit_analysis::{Origin, Verdict};
use ambit_ir::CheckKind;
use ambit_preprocess::{Span, Symbol};

use super::FileView;
use crate::checks::{Subject, all_checks};

pub struct Standing {
    pub function: &'static str,
    pub span: Span,
    pub kind: CheckKind,
    pub verdict: Verdict,
    /// The clause that it is a check of, after the function that has it.
    pub clause: Option<(&'static str, String)>,
    /// The functions that are called before it, from the nearest on. Only for what is not proved.
    pub callees: Vec<&'static str>,
}

impl FileView<'_> {
    /// Each function with those that it calls by name.
    pub fn callees(&self) -> Vec<(&'static str, Vec<&'static str>)> {
        let each = self
            .functions
            .iter()
            .filter_map(|it| self.context(it.1))
            .map(|context| {
                let mut names: Vec<_> = context
                    .map
                    .calls
                    .keys()
                    .filter_map(|&it| Some(Symbol::intern(&context.callee_name(it)?.text).as_str()))
                    .collect();
                names.sort_unstable();
                (context.function.name(self.db).as_str(), names)
            });
        each.collect()
    }

    pub fn standings(&self) -> Vec<Standing> {
        let mut all = Vec::new();
        for context in self.functions.iter().filter_map(|it| self.context(it.1)) {
            let function = context.function.name(self.db).as_str();
            let mut calls: Vec<_> = context
                .map
                .calls
                .iter()
                .filter_map(|(&call, site)| {
                    Some((context.span(site.range), context.callee_name(call)?))
                })
                .collect();
            calls.sort_by_key(|it| std::cmp::Reverse(it.0));
            all.extend(all_checks(&context).into_iter().map(|check| {
                let source = match (check.subject, &check.origin) {
                    (Subject::Clause(index), _) => Some(&context.first.clause_checks[index].source),
                    (_, Some(Origin::Clause(_, source))) => Some(source),
                    _ => None,
                };
                let earlier = calls
                    .iter()
                    .filter(|it| it.0.start <= check.span.start && !check.verdict.is_proved())
                    .map(|it| Symbol::intern(&it.1.text).as_str());
                let (clause, callees) = (
                    source.map(|it| (it.owner, it.text.to_string())),
                    earlier.collect(),
                );
                Standing {
                    function,
                    span: check.span,
                    kind: check.kind,
                    verdict: check.verdict,
                    clause,
                    callees,
                }
            }));
        }
        all
    }
}
