//! A pass as a function from bytes to bytes, which needs no file and no database and so runs anywhere.

use std::sync::Arc;

use ambit_analysis::{Analysis, Contract, Subject};
use ambit_codec::{compressed, decode, decompressed, encode};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Outline;
use super::first::Kept;
use super::questions::{Answer, Answering, Question};
use crate::queries::catch_panic;

/// One pass over one function. It borrows where it is written, and owns where it is read.
#[derive(Serialize, Deserialize)]
pub(super) struct Job<C, A> {
    pub function: Arc<ambit_ir::Function>,
    pub subject: Subject,
    /// All that it is expected to ask.
    pub answers: Vec<(Question, Answer)>,
    /// For a second pass, what the first has found.
    pub first: Option<(C, A)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Done {
    /// Both as the store has them.
    pub kept: Vec<u8>,
    pub analysis: Option<Vec<u8>>,
}

/// Does the jobs of a shard. `None` where the bytes are not one. A job that fails is left to the sender.
pub fn work(shard: &[u8]) -> Option<Vec<u8>> {
    let jobs: Vec<Job<Contract, Arc<Analysis>>> = decode(&decompressed(shard)?)?;
    Some(compressed(&encode(&Vec::from_iter(
        jobs.into_iter().map(run),
    ))))
}

fn run(
    Job {
        function,
        subject,
        answers,
        first,
    }: Job<Contract, Arc<Analysis>>,
) -> Option<Done> {
    let answers: FxHashMap<Question, Answer> = answers.into_iter().collect();
    // This unwinds without a message, since it is no bug.
    let answer = |question: Question| {
        answers
            .get(&question)
            .cloned()
            .unwrap_or_else(|| std::panic::resume_unwind(Box::new("a question was not foreseen")))
    };
    let program = Answering {
        answer: &answer,
        poll: &|| {},
    };
    let pass = || match &first {
        None => {
            let (kept, analysis) = Kept::split(
                &function,
                &subject,
                ambit_analysis::summarize(&function, &subject, &program),
            );
            Done {
                kept: encode(&kept),
                analysis: Some(encode(&analysis)),
            }
        }
        Some((contract, earlier)) => {
            let mut analysis =
                ambit_analysis::refine(&function, &subject, &program, contract, earlier);
            Done {
                kept: encode(
                    &analysis
                        .as_mut()
                        .map(|it| Outline::take(it, Some(&subject))),
                ),
                analysis: analysis.as_ref().map(encode),
            }
        }
    };
    catch_panic(pass).ok()
}
