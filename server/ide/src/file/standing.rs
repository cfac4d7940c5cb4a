//! The verdicts of a file with the contracts that bear on each, by which a header of contracts is tried.

use ambit_analysis::{Origin, Verdict};
use ambit_ir::CheckKind;
use ambit_preprocess::Span;

use super::FileView;
use crate::checks::{Subject, all_checks};

pub struct Standing {
    pub function: &'static str,
    pub span: Span,
    pub kind: CheckKind,
    pub verdict: Verdict,
    /// The clause that it is a check of, after the function that has it.
    pub clause: Option<(&'static str, String)>,
    /// The functions whose contracts may have a part in it, from the likeliest on. Only for what is not proved.
    pub suspects: Vec<String>,
}

impl FileView<'_> {
    pub fn standings(&self) -> Vec<Standing> {
        let mut all = Vec::new();
        for context in self.functions.iter().filter_map(|it| self.context(it.1)) {
            let function = context.function.name(self.db).as_str();
            let mut calls: Vec<_> = context.map.calls.iter().filter_map(|(&call, site)| Some((context.span(site.range), context.callee_name(call)?))).collect();
            calls.sort_by_key(|it| std::cmp::Reverse(it.0));
            all.extend(all_checks(&context).into_iter().map(|check| {
                let source = match (check.subject, &check.origin) {
                    (Subject::Clause(index), _) => Some(&context.first.clause_checks[index].source),
                    (_, Some(Origin::Clause(_, source))) => Some(source),
                    _ => None,
                };
                let earlier = calls.iter().filter(|it| it.0.start <= check.span.start && !check.verdict.is_proved()).map(|it| it.1.text.to_string());
                let (clause, suspects) = (source.map(|it| (it.owner, it.text.to_string())), earlier.chain([function.to_owned()]).collect());
                Standing { function, span: check.span, kind: check.kind, verdict: check.verdict, clause, suspects }
            }));
        }
        all
    }
}
