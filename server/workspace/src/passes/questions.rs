//! What a pass asks of the rest of the program, and is told, as plain data.

use std::cell::RefCell;
use std::sync::Arc;

use ambit_analysis::{Body, Callee, Global, Optional, Program};
use ambit_codec::{Digest, digest_of};
use ambit_contract::{Declared, Summary};
use ambit_ir::{Member, Name, ObjectData};
use serde::{Deserialize, Serialize};

use super::view::ProgramView;
use crate::inputs::Shared;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Question {
    Callee(Name),
    UnreliableSummary(Name),
    Declared(Name),
    Body(Name),
    IsAllocator(Name),
    /// Without its initializer and its record, on which no answer depends.
    Global(ObjectData),
    Optional(Member),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Answer {
    Callee(Callee),
    Summary(#[serde(with = "ambit_codec::optional")] Option<Arc<Summary>>),
    Declared(Option<Arc<Declared>>),
    Body(Option<Body>),
    IsAllocator(bool),
    Global(Global),
    Optional(Option<Optional>),
}

/// A question with the index of the view that it was put to, and its answer.
pub(super) type Turn = ((usize, Question), Answer);

/// A program that is one function of questions.
pub(super) struct Answering<'a> {
    pub answer: &'a dyn Fn(Question) -> Answer,
    pub poll: &'a dyn Fn(),
}

/// The questions of a pass in their order, each with its answer. One that is answered the same again stands once.
#[derive(Default)]
pub(super) struct Dialogue(
    RefCell<indexmap::IndexMap<(usize, Question, bool), Answer, rustc_hash::FxBuildHasher>>,
);

impl Question {
    pub fn put_to(&self, program: &dyn Program) -> Answer {
        match self {
            Question::Callee(name) => Answer::Callee(program.callee(name)),
            Question::UnreliableSummary(name) => Answer::Summary(program.unreliable_summary(name)),
            Question::Declared(name) => Answer::Declared(program.declared(name)),
            Question::Body(name) => Answer::Body(program.body(name)),
            Question::IsAllocator(name) => Answer::IsAllocator(program.is_allocator(name)),
            Question::Global(object) => Answer::Global(program.global(object)),
            Question::Optional(member) => Answer::Optional(program.optional(*member)),
        }
    }

    fn function(&self) -> Option<&Name> {
        match self {
            Question::Callee(name)
            | Question::UnreliableSummary(name)
            | Question::Declared(name)
            | Question::Body(name)
            | Question::IsAllocator(name) => Some(name),
            Question::Global(_) | Question::Optional(_) => None,
        }
    }
}

impl Answer {
    pub fn digest(&self, shared: &Shared) -> Digest {
        let known = &shared.digests;
        match self {
            Answer::Callee(Callee::Summarized(summary)) | Answer::Summary(Some(summary)) => {
                known.of(summary, digest_of)
            }
            Answer::Body(Some(Body {
                function,
                verdicts,
                sites,
                was_opaque,
            })) => {
                let verdicts = known.of(verdicts, |it| {
                    digest_of(&(&it.own, std::collections::BTreeMap::from_iter(&it.calls)))
                });
                Digest::of((
                    known.of(function, |it| Digest::of(it)),
                    verdicts,
                    known.of(sites, digest_of),
                    was_opaque,
                ))
            }
            plain => digest_of(plain),
        }
    }
}

impl Dialogue {
    /// Asks one of a pass's views, which has this index. A view learns of more functions with each body that it gives, and may
    /// then answer anew.
    pub fn ask(&self, index: usize, view: &ProgramView<'_>, question: Question) -> Answer {
        let is_linked = question.function().is_some_and(|it| view.is_linked(it));
        let key = (index, question, is_linked);
        let known = self.0.borrow().get(&key).cloned();
        known.unwrap_or_else(|| {
            let answer = key.1.put_to(view);
            self.0.borrow_mut().insert(key, answer.clone());
            answer
        })
    }

    pub fn into_turns(self) -> Vec<Turn> {
        self.0
            .into_inner()
            .into_iter()
            .map(|((index, question, _), answer)| ((index, question), answer))
            .collect()
    }
}

/// Takes the answer of the one kind that a question can get.
macro_rules! ask {
    ($program:expr, $question:expr, $kind:ident) => {
        match ($program.answer)($question) {
            Answer::$kind(answer) => answer,
            _ => unreachable!("each kind of question has its kind of answer"),
        }
    };
}

impl Program for Answering<'_> {
    fn callee(&self, name: &Name) -> Callee {
        ask!(self, Question::Callee(name.clone()), Callee)
    }

    fn unreliable_summary(&self, name: &Name) -> Option<Arc<Summary>> {
        ask!(self, Question::UnreliableSummary(name.clone()), Summary)
    }

    fn declared(&self, name: &Name) -> Option<Arc<Declared>> {
        ask!(self, Question::Declared(name.clone()), Declared)
    }

    fn body(&self, name: &Name) -> Option<Body> {
        ask!(self, Question::Body(name.clone()), Body)
    }

    fn is_allocator(&self, name: &Name) -> bool {
        ask!(self, Question::IsAllocator(name.clone()), IsAllocator)
    }

    fn global(&self, object: &ObjectData) -> Global {
        ask!(
            self,
            Question::Global(ObjectData {
                initial: None,
                record: None,
                ..object.clone()
            }),
            Global
        )
    }

    fn optional(&self, member: Member) -> Option<Optional> {
        ask!(self, Question::Optional(member), Optional)
    }

    fn poll(&self) {
        (self.poll)();
    }
}
