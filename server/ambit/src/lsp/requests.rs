//! The threads that answer requests.
//!
//! An edit in a large file can take seconds to settle. A request that should not wait that long gets
//! its answer from a sketch of the function, which is true but says less.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use ambit_ide::{FileView, SourceText, Stage};
use ambit_workspace::{Database, STACK_SIZE};
use rayon::ThreadPool;
use tokio::sync::mpsc::UnboundedSender;
use tokio::sync::oneshot;

use super::convert::Converter;
use super::debounce::{HintDebouncer, PAUSE};
use super::document::Document;
use super::outgoing::Outgoing;

/// So that a hover need not wait for the hints or the fixes of a large function.
const THREADS: usize = 2;

pub struct Requests {
    /// One of these threads may wait for one of the others.
    prompt: ThreadPool,
    patient: ThreadPool,
    outgoing: UnboundedSender<Outgoing>,
}

/// A document at one moment. An edit waits until all of these are dropped.
#[derive(Clone)]
pub struct Snapshot {
    pub db: Database,
    pub document: Document,
    /// How many bursts of changes came before it.
    pub generation: u64,
}

/// When a request was last tried.
pub struct Moment {
    text: Arc<SourceText>,
    generation: u64,
}

impl Moment {
    pub fn of(snapshot: &Snapshot) -> Moment {
        Moment {
            text: Arc::clone(&snapshot.document.text),
            generation: snapshot.generation,
        }
    }

    /// Whether something has changed since, and it is not the text that the request is about.
    pub fn is_worth_retrying_at(&self, now: &Snapshot) -> bool {
        self.generation != now.generation && Arc::ptr_eq(&self.text, &now.document.text)
    }
}

/// `None` means that the document is not open. Where an edit cancels the request, it is dropped.
pub type Reply<T> = oneshot::Sender<Option<T>>;

pub trait Question<T>:
    Fn(FileView<'_>, Converter<'_>, &HintDebouncer) -> Option<T> + Send + Sync + 'static
{
}

impl<T, F> Question<T> for F where
    F: Fn(FileView<'_>, Converter<'_>, &HintDebouncer) -> Option<T> + Send + Sync + 'static
{
}

#[derive(Clone, Copy)]
pub struct Patience {
    pub time: Duration,
    /// Whether the client can be told to ask again.
    pub can_refresh: bool,
}

impl Requests {
    pub fn new(outgoing: UnboundedSender<Outgoing>) -> Requests {
        Requests {
            prompt: pool(THREADS),
            patient: pool(THREADS),
            outgoing,
        }
    }

    /// Answers from the settled results, however long they take.
    pub fn settled<T: Send + 'static>(
        &self,
        snapshot: Snapshot,
        question: impl Question<T>,
        reply: Reply<T>,
    ) {
        self.patient.spawn(move || snapshot.reply(&question, reply));
    }

    pub fn at_once<T: Send + 'static>(
        &self,
        snapshot: Snapshot,
        question: impl Question<T>,
        reply: Reply<T>,
    ) {
        self.prompt.spawn(move || {
            _ = snapshot
                .answer(Stage::Sketch, &question)
                .map(|answer| reply.send(answer))
        });
    }

    /// Answers from the settled results if they come in time, and else from a sketch.
    pub fn promptly<T: Send + 'static>(
        &self,
        snapshot: Snapshot,
        patience: Patience,
        question: impl Question<T>,
        reply: Reply<T>,
    ) {
        let (question, (sender, settled)) = (Arc::new(question), mpsc::sync_channel(1));
        let (is_short, progress) = (snapshot.document.is_short(), &snapshot.document.progress);
        let tries = is_short || progress.is_summarized.load(Relaxed);
        if tries {
            let (snapshot, question) = (snapshot.clone(), Arc::clone(&question));
            let outgoing = self.outgoing.clone();
            self.patient.spawn(move || {
                let owes = &snapshot.document.progress.owes_hints;
                if let Some(answer) = snapshot.answer(Stage::Settled, &*question)
                    && sender.send(answer).is_err()
                    && patience.can_refresh
                    && owes.swap(false, Relaxed)
                {
                    _ = outgoing.send(Outgoing::NewHints);
                }
                drop(sender);
                // A hover is likely to come next, on what is in view.
                let prefetch = |file: FileView<'_>, _: Converter<'_>, debouncer: &HintDebouncer| {
                    debouncer.viewed().map(|it| file.prefetch(it))
                };
                snapshot.answer(Stage::Settled, &prefetch);
            });
        }
        self.prompt.spawn(move || {
            let time = if is_short {
                PAUSE
            } else {
                patience.time * u32::from(tries)
            };
            let answer = settled.recv_timeout(time).ok().or_else(|| {
                snapshot
                    .document
                    .progress
                    .owes_hints
                    .fetch_or(patience.can_refresh, Relaxed);
                drop(settled);
                snapshot.answer(Stage::Sketch, &*question)
            });
            _ = answer.map(|answer| reply.send(answer));
        });
    }
}

impl Snapshot {
    pub fn reply<T>(&self, question: &impl Question<T>, reply: Reply<T>) {
        if !reply.is_closed() {
            _ = self
                .answer(Stage::Settled, question)
                .map(|answer| reply.send(answer));
        }
    }

    /// `None` where an edit has cancelled it.
    fn answer<T>(&self, stage: Stage, question: &impl Question<T>) -> Option<Option<T>> {
        let Snapshot { db, document, .. } = self;
        let answer = || {
            question(
                document.view(db, stage),
                document.converter(),
                &document.debouncer,
            )
        };
        catch_unwind(AssertUnwindSafe(answer)).ok()
    }
}

/// With 0, a thread for each core.
pub fn pool(threads: usize) -> ThreadPool {
    let builder = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK_SIZE);
    builder.build().expect("the system can start threads")
}
