//! The parts of the library by which memory changes behind a function's back.

use ambit_ir::Op;
use ambit_preprocess::Symbol;

use crate::inputs::Db;
use crate::queries::{Function, ir};

/// Which of them a program names.
#[derive(Clone, Copy, Default, PartialEq, Eq, salsa::SalsaValue)]
pub(crate) struct Facilities {
    pub threads: bool,
    pub signals: bool,
    /// Any function that starts a thread or a task, installs a handler or takes a lock.
    pub concurrency: bool,
    /// Streams whose output goes to the program's memory or functions.
    pub memory_streams: bool,
    /// Memory that the system or the library changes: a mapped file, or the state of `random`.
    pub mappings: bool,
}

impl Facilities {
    /// Takes in a name that a function uses, or else an initializer.
    pub fn note<'db>(&mut self, db: &'db dyn Db, name: Symbol, user: Option<Function<'db>>) {
        self.concurrency |= ambit_threads::is_concurrent(name.as_str());
        match name.as_str() {
            "pthread_create"
            | "thrd_create"
            | "timer_create"
            | "clone"
            | "CreateThread"
            | "_beginthreadex"
            | "xTaskCreate"
            | "xTaskCreateStatic"
            | "xTaskCreatePinnedToCore" => self.threads = true,
            "signal" | "sigaction" | "sigset" | "bsd_signal" | "sysv_signal" => self.signals = true,
            "fmemopen" | "open_memstream" | "open_wmemstream" | "fopencookie" | "funopen"
            | "fdevopen" => self.memory_streams = true,
            name if SET_BUFFERS.contains(&name) => {
                self.memory_streams |= user.is_some_and(|it| *gives_stream_buffer(db, it))
            }
            "mmap" | "mmap64" | "shmat" | "initstate" | "setstate" => self.mappings = true,
            _ => {}
        }
    }
}

const SET_BUFFERS: [&str; 3] = ["setvbuf", "setbuf", "setbuffer"];

/// Most calls pass null, and only choose how a stream is buffered.
#[salsa::tracked]
fn gives_stream_buffer<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    let Some(ir) = ir(db, function) else {
        return true;
    };
    ir.values.values().any(|it| {
        let Op::Call(call) = &it.op else { return false };
        let name = ir
            .named_object(call.callee)
            .and_then(|it| ir.objects[it].name());
        name.is_some_and(|it| SET_BUFFERS.contains(&&*it.text))
            && call
                .arguments
                .get(1)
                .is_some_and(|&it| ir.constant(it) != Some(0))
    })
}
