//! Puts the cases of a summary on the edges of the test that follows its call.
//!
//! Each edge learns what all the cases agree on whose results can take it. That needs no refinement, so the
//! caller's own summary can rest on it.

use ambit_contract::{Case, Path, Root, Summary, Values};
use ambit_ir::{Condition, Op, Value};

use super::Expander;

impl Expander<'_> {
    /// Says whether the edges have taken over what the callee frees.
    pub(super) fn split_by_cases(&mut self, summary: &Summary, arguments: &[Value]) -> bool {
        let Some(test) = &self.test else { return false };
        let cases = [0, 1].map(|edge| {
            summary
                .cases
                .iter()
                .filter(|it| test.may_take(edge, &it.result))
                .cloned()
                .reduce(|a, b| a.join(&b))
        });
        let [Some(yes), Some(no)] = cases else {
            return false;
        };
        if yes == no {
            return false;
        }
        for (edge, case) in [yes, no].iter().enumerate() {
            // A path is about the entry, so it is read before anything is written.
            let parameters = case
                .arguments
                .iter()
                .map(|it| (Path::Parameter(it.0), it.1));
            let found: Vec<_> = parameters
                .chain(case.found.iter().cloned())
                .map(|it| (self.path(&it.0, arguments), it.1))
                .collect();
            self.on_edge(edge, |it| it.enter_case(case, summary, &found, arguments));
        }
        true
    }

    fn enter_case(
        &mut self,
        case: &Case,
        summary: &Summary,
        found: &[(Value, Values)],
        arguments: &[Value],
    ) {
        for &(value, values) in found {
            if let Values::Int(int) = values {
                self.effect(Op::Assume(Condition::Within(
                    value,
                    int.range().low,
                    int.range().high,
                )));
            }
            if values == Values::NotNull
                || values
                    .as_int()
                    .is_some_and(|it| it.range().contains(0) && !it.contains(0))
            {
                self.effect(Op::Assume(Condition::NonZero(value)));
            }
        }
        for write in &case.writes {
            let (Root::Parameter(index), Some(always)) = (
                &write.root,
                summary
                    .effects
                    .writes
                    .iter()
                    .find(|it| it.root == write.root),
            ) else {
                continue;
            };
            // To store a value again would cut it off from what a contract has said of it.
            let mut news = write.clone();
            news.known
                .retain(|it| !always.known.contains(it) && !self.has_promises);
            news.initialized
                .retain(|it| !always.initialized.contains(it));
            self.learn(arguments[*index as usize], &news);
        }
        self.free_parameters(&case.frees, arguments);
    }
}
