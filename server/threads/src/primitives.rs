//! The functions by which threads start, end and take turns.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Primitive {
    /// With the positions of its arguments.
    Start {
        handle: Option<usize>,
        entry: usize,
        argument: usize,
        is_task: bool,
    },
    Join,
    Exit,
    /// The handler is the second argument, or `is_indirect` stands in the record that this points to.
    Install {
        is_indirect: bool,
    },
    Acquire(Mode, Attempt),
    Release(Mode),
    Once,
    /// With the position of the initial count.
    InitializeSemaphore(usize),
    NewMutex,
    /// It may make a mutex recursive.
    SetType,
    /// It sets up or tears down a lock.
    Lifetime,
    /// It returns only after another thread has done something.
    Wait,
    /// So does a wait for a condition, which gives up its second argument meanwhile.
    Await,
    /// It touches no data of the program's, and keeps no pointer but to its own objects.
    Inert,
    Mask(Masked, Masking),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Mode {
    Exclusive,
    Shared,
    /// It excludes only if it counts to one, and only its holder posts it.
    Semaphore,
}

/// How the result tells whether a lock was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Attempt {
    /// Zero. A caller that ignores the result is taken to have the lock.
    Blocks,
    /// Zero, and it may fail in any program.
    Tries,
    /// One, unless the second argument is a timeout with all bits set.
    Times,
    Always,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Masked {
    All,
    /// The interrupt whose number is the first argument.
    Numbered,
    /// Some handlers, of which it is not known which.
    Some,
    /// The other tasks, and some handlers.
    Tasks,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Masking {
    Disable,
    Enable,
    /// To a state that was saved earlier.
    Restore,
}

use Attempt::{Always, Blocks, Times, Tries};
use Masking::{Disable, Enable, Restore};
use Mode::{Exclusive, Semaphore, Shared};
use Primitive::*;

const TABLE: &[(&str, Primitive)] = &[
    (
        "pthread_create",
        Start {
            handle: Some(0),
            entry: 2,
            argument: 3,
            is_task: false,
        },
    ),
    (
        "thrd_create",
        Start {
            handle: Some(0),
            entry: 1,
            argument: 2,
            is_task: false,
        },
    ),
    (
        "xTaskCreate xTaskCreateStatic xTaskCreatePinnedToCore",
        Start {
            handle: None,
            entry: 0,
            argument: 3,
            is_task: true,
        },
    ),
    ("pthread_join thrd_join", Join),
    ("pthread_exit", Exit),
    (
        "signal __sysv_signal sysv_signal bsd_signal sigset",
        Install { is_indirect: false },
    ),
    ("sigaction", Install { is_indirect: true }),
    (
        "pthread_mutex_lock pthread_spin_lock pthread_rwlock_wrlock mtx_lock",
        Acquire(Exclusive, Blocks),
    ),
    (
        "pthread_mutex_trylock pthread_mutex_timedlock pthread_spin_trylock pthread_rwlock_trywrlock \
      pthread_rwlock_timedwrlock mtx_trylock mtx_timedlock",
        Acquire(Exclusive, Tries),
    ),
    ("pthread_rwlock_rdlock", Acquire(Shared, Blocks)),
    (
        "pthread_rwlock_tryrdlock pthread_rwlock_timedrdlock",
        Acquire(Shared, Tries),
    ),
    (
        "pthread_mutex_unlock pthread_spin_unlock pthread_rwlock_unlock mtx_unlock",
        Release(Exclusive),
    ),
    ("sem_wait", Acquire(Semaphore, Blocks)),
    ("sem_trywait sem_timedwait", Acquire(Semaphore, Tries)),
    (
        "xQueueSemaphoreTake xQueueTakeMutexRecursive xSemaphoreTake",
        Acquire(Semaphore, Times),
    ),
    (
        "sem_post xQueueGenericSend xQueueGiveMutexRecursive xSemaphoreGive",
        Release(Semaphore),
    ),
    ("sem_init", InitializeSemaphore(2)),
    (
        "xQueueCreateMutex xQueueCreateMutexStatic xSemaphoreCreateMutex",
        NewMutex,
    ),
    ("pthread_once call_once", Once),
    ("pthread_mutexattr_settype mtx_init", SetType),
    (
        "pthread_mutex_init pthread_mutex_destroy pthread_rwlock_init pthread_rwlock_destroy pthread_spin_init \
      pthread_spin_destroy mtx_destroy sem_destroy",
        Lifetime,
    ),
    (
        "pthread_cond_wait pthread_cond_timedwait cnd_wait cnd_timedwait",
        Await,
    ),
    ("pthread_barrier_wait", Wait),
    (
        "pthread_cond_init pthread_cond_destroy pthread_cond_signal pthread_cond_broadcast cnd_init cnd_destroy \
      cnd_signal cnd_broadcast pthread_barrier_init pthread_barrier_destroy pthread_detach thrd_detach \
      pthread_attr_init pthread_attr_destroy pthread_attr_setdetachstate pthread_mutexattr_init \
      pthread_mutexattr_destroy pthread_equal pthread_cancel pthread_kill",
        Inert,
    ),
    (
        "__disable_irq __disable_interrupt cli noInterrupts __builtin_avr_cli save_and_disable_interrupts",
        Mask(Masked::All, Disable),
    ),
    (
        "__enable_irq __enable_interrupt sei interrupts __builtin_avr_sei",
        Mask(Masked::All, Enable),
    ),
    (
        "__set_PRIMASK __set_interrupt_state restore_interrupts __bis_SR_register _BIS_SR __set_CPSR",
        Mask(Masked::All, Restore),
    ),
    (
        "NVIC_DisableIRQ __NVIC_DisableIRQ HAL_NVIC_DisableIRQ",
        Mask(Masked::Numbered, Disable),
    ),
    (
        "NVIC_EnableIRQ __NVIC_EnableIRQ HAL_NVIC_EnableIRQ",
        Mask(Masked::Numbered, Enable),
    ),
    (
        "sigprocmask pthread_sigmask __set_BASEPRI __set_BASEPRI_MAX ulPortRaiseBASEPRI vPortRaiseBASEPRI",
        Mask(Masked::Some, Disable),
    ),
    (
        "vPortEnterCritical vTaskEnterCritical taskENTER_CRITICAL vTaskSuspendAll",
        Mask(Masked::Tasks, Disable),
    ),
    (
        "vPortExitCritical vTaskExitCritical taskEXIT_CRITICAL xTaskResumeAll",
        Mask(Masked::Tasks, Restore),
    ),
];

/// How instructions of inline assembly start, without their spaces: ARM's, AVR's, x86's, MSP430's and RISC-V's.
const INSTRUCTIONS: &[(&str, Masking)] = &[
    ("cpsidi", Disable),
    ("cpsiei", Enable),
    ("cli", Disable),
    ("sei", Enable),
    ("sti", Enable),
    ("dint", Disable),
    ("eint", Enable),
    ("csrcimstatus,8", Disable),
    ("csrsimstatus,8", Enable),
];

/// How other instructions start that may let interrupts in, and what they name.
const MAY_UNMASK: &[(&str, &str)] = &[
    ("cpsie", ""),
    ("msr", "primask"),
    ("msr", "cpsr"),
    ("msr", "daif"),
    ("out", "sreg"),
    ("out", "0x3f"),
    ("out", "63"),
    ("sts", "0x5f"),
    ("bset", "7"),
    ("popf", ""),
    ("bis", ",sr"),
    ("bis", ",r2"),
    ("mov", ",sr"),
    ("csrs", "status"),
    ("csrw", "status"),
    ("csrrs", "status"),
    ("csrrw", "status"),
];

/// Parts of the names of other functions that may order two threads. They only hold back reports.
const MAY_WAIT: &[&str] = &[
    "lock", "acquire", "wait", "take", "pend", "recv", "receive", "barrier", "critical", "atomic",
    "sync", "futex", "join", "mutex", "irq",
];
const READS_PIPE: &[&str] = &["read", "poll", "select", "accept", "eventfd_read"];

pub(crate) const CONFIGURED: [Primitive; 2] = [Acquire(Exclusive, Always), Release(Exclusive)];

pub(crate) fn primitive(name: &str) -> Option<Primitive> {
    static BY_NAME: std::sync::LazyLock<rustc_hash::FxHashMap<&str, Primitive>> =
        std::sync::LazyLock::new(|| {
            TABLE
                .iter()
                .flat_map(|row| row.0.split_whitespace().map(|name| (name, row.1)))
                .collect()
        });
    BY_NAME.get(name).copied()
}

/// Whether a program that names this function has threads or locks to be checked.
pub fn is_concurrent(name: &str) -> bool {
    matches!(
        primitive(name),
        Some(Start { .. } | Install { .. } | Acquire(..) | Release(Exclusive))
    )
}

/// Whether a function's second argument is a lock that it gives up while it waits.
pub fn waits_for_condition(name: &str) -> bool {
    primitive(name) == Some(Await)
}

/// What the last instruction that changes the mask does.
pub(crate) fn masking_of(assembly: &str) -> Option<Masking> {
    let text = assembly
        .to_lowercase()
        .replace("\\n", ";")
        .replace("\\t", "")
        .replace(['"', ' '], "");
    // A jump may skip the instruction.
    let has_label = text.contains(':');
    text.rsplit(';').find_map(|line| {
        let without_comment = line.split(['@', '/']).next().unwrap_or(line);
        let line = without_comment.rsplit(':').next().unwrap_or(line);
        let is_it = |start: &str| line == start || (start.len() > 4 && line.starts_with(start));
        let may_unmask = MAY_UNMASK
            .iter()
            .any(|it| line.starts_with(it.0) && line.contains(it.1));
        INSTRUCTIONS
            .iter()
            .find(|it| is_it(it.0))
            .map(|it| {
                if it.1 == Disable && has_label {
                    Restore
                } else {
                    it.1
                }
            })
            .or(may_unmask.then_some(Restore))
    })
}

pub(crate) fn may_wait(name: &str) -> bool {
    let name = name
        .to_lowercase()
        .replace("clock", "")
        .replace("block", "")
        .replace("append", "");
    READS_PIPE.contains(&&*name) || MAY_WAIT.iter().any(|it| name.contains(it))
}

/// Whether a function out of sight is named as one that gives up a lock or lets interrupts in.
pub(crate) fn may_release(name: &str) -> bool {
    if primitive(name).is_some() {
        return true;
    }
    let name = name.to_lowercase();
    let has = |parts: &[&str]| parts.iter().any(|it| name.contains(it));
    has(&["unlock"])
        || (has(&["enable", "restore", "exit"]) && has(&["irq", "interrupt", "critical"]))
}
