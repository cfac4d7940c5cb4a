//! Closed programs with threads, locks, a condition and a signal handler. Each variable has a lock that most of its accesses hold,
//! and each line has at most one variable that threads share.

use std::fmt::Write;

use fastrand::Rng;

const VARIABLES: usize = 5;
const LOCKS: usize = 3;
const WORKERS: usize = 3;

const BEFORE: &str = "#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
static pthread_mutex_t m0, m1, m2;
static pthread_rwlock_t table;
static int g0, g1, g2 = 3, cells[4], *pointer;
static volatile int g3;
static _Atomic int g4;
static struct box { pthread_mutex_t lock; int count; } boxes[2];
static void enter(pthread_mutex_t *lock) { pthread_mutex_lock(lock); }
static void leave(pthread_mutex_t *lock) { pthread_mutex_unlock(lock); }
static void set(int *to, int value) {
*to = value;
}
static pthread_mutex_t gate;
static pthread_cond_t changed;
static int ready, result;
static struct queue { pthread_mutex_t lock, spare; int count, slots[4]; } *queues[2];
static struct client { struct queue *queue; } clients[2];
static void clear(struct queue *it) {
it->count = 0;
}
static struct queue *make(void) {
struct queue *it = malloc(sizeof *it);
if (!it) abort();
memset(it, 0, sizeof *it);
pthread_mutex_init(&it->lock, 0);
clear(it);
return it;
}
static void fill(struct queue *it, int at) {
it->slots[at & 3] = at;
}
";

struct Writer {
    random: Rng,
    text: String,
    /// One in so many accesses strays from its lock.
    care: u32,
}

pub fn generate_threads(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let mut writer = Writer {
        care: [4, 12, 1000][random.usize(..3)],
        random,
        text: BEFORE.to_owned(),
    };
    writer.line("static void handle(int signal) {");
    let variable = if writer.strays() { 1 } else { 3 };
    writer.access(variable);
    writer.line("}");
    for worker in 0..WORKERS {
        writer.line(&format!("static void *work{worker}(void *own) {{"));
        writer.statements(4);
        if writer.random.bool() {
            writer.line("*(int *)own = 1;");
        }
        if worker > 0 && writer.random.u8(..6) == 0 {
            writer.line(&format!("pthread_t child;\npthread_create(&child, 0, work{}, own);\npthread_join(child, 0);", worker - 1));
        }
        writer.line("return 0;\n}");
    }
    writer.producer();
    writer.main();
    writer.text
}

impl Writer {
    fn line(&mut self, text: &str) {
        _ = writeln!(self.text, "{text}");
    }

    fn strays(&mut self) -> bool {
        self.random.u32(..self.care) == 0
    }

    /// It hands `result` over by the flag `ready`.
    fn producer(&mut self) {
        self.line("static void *produce(void *own) {\nresult = 1;");
        if self.strays() {
            self.line("ready = 1;");
        }
        self.line("enter(&gate);\nready = 1;\npthread_cond_broadcast(&changed);\nleave(&gate);");
        if self.strays() {
            self.line("result = 2;");
        }
        self.line("return 0;\n}");
    }

    fn consumer(&mut self) {
        for _ in 0..1 + usize::from(self.strays()) {
            self.line("pthread_create(&producer, 0, produce, 0);");
        }
        self.statements(1);
        if self.strays() {
            self.line("{ int seen = result;\n}");
        }
        let test = if self.strays() {
            "ready < 0"
        } else {
            ["!ready", "ready != 1", "ready < 1"][self.random.usize(..3)]
        };
        self.line(&format!("enter(&gate);\nwhile ({test})\npthread_cond_wait(&changed, &gate);\nleave(&gate);\n{{ int seen = result;\n}}\npthread_join(producer, 0);"));
    }

    /// An access to one of several allocations, under a lock that is in one of them.
    fn queue(&mut self) {
        let own = self.random.usize(..2);
        let way = |it: usize| {
            [
                format!("clients[{it}].queue"),
                "queue".to_owned(),
                "client->queue".to_owned(),
            ]
        };
        let path = way(own)[self.random.usize(..3)].clone();
        let holder = if self.strays() {
            way(1 - own)[0].clone()
        } else {
            path.clone()
        };
        let lock = if self.strays() { "spare" } else { "lock" };
        self.line(&format!("{{ struct client *client = &clients[{own}]; struct queue *queue = queues[{own}];\npthread_mutex_t *held;\nenter(held = &{holder}->{lock});"));
        if self.strays() {
            self.line(&format!("client->queue = queues[{}];", 1 - own));
        }
        let access = match self.random.u8(..4) {
            0 => format!("{path}->count++;"),
            1 => format!("{path}->slots[{path}->count & 3] = 1;"),
            2 => format!("fill({path}, {own});"),
            _ => format!("memset({path}->slots, 0, 16);"),
        };
        self.line(&format!("{access}\nleave(held); }}"));
    }

    fn main(&mut self) {
        let target = ["g0", "g1", "cells[1]", "cells[3]"][self.random.usize(..4)];
        self.line(&format!("int main(void) {{\npthread_t many[3], one, other, producer;\nint own[5] = {{0}};\npointer = &{target};"));
        self.line("for (int i = 0; i < 2; i++)\nclients[i].queue = queues[i] = make();");
        self.access(0);
        let has_handler = self.random.u8(..3) == 0;
        if has_handler {
            self.line("signal(SIGUSR1, handle);");
        }
        let [a, b, c] = [(); 3].map(|()| self.random.usize(..WORKERS));
        let (index, joined) = (
            if self.strays() { "i / 2" } else { "i" },
            if self.strays() { 2 } else { 3 },
        );
        let mut steps = vec![
            vec![
                format!(
                    "for (int i = 0; i < 3; i++)\npthread_create(&many[i], 0, work{a}, &own[{index}]);"
                ),
                format!("for (int i = 0; i < {joined}; i++)\npthread_join(many[i], 0);"),
            ],
            vec![
                format!("pthread_create(&one, 0, work{b}, &own[3]);"),
                "pthread_join(one, 0);".to_owned(),
            ],
            vec![
                format!("pthread_create(&other, 0, work{c}, &own[4]);"),
                "pthread_join(other, 0);".to_owned(),
            ],
        ];
        steps.drain(..self.random.usize(..2));
        while !steps.is_empty() {
            let next = self.random.usize(..steps.len());
            self.line(&steps[next].remove(0));
            steps.retain(|it| !it.is_empty());
            self.statements(1);
            if has_handler && self.random.bool() {
                self.line("raise(SIGUSR1);");
            }
        }
        if self.random.bool() {
            self.consumer();
        }
        (0..VARIABLES).for_each(|it| self.line(&format!("{{ int seen = g{it};\n}}")));
        self.line("return own[0];\n}");
    }

    fn statements(&mut self, most: usize) {
        for _ in 0..self.random.usize(1..=most) {
            if self.random.u8(..5) == 0 {
                self.queue();
            }
            let variable = self.random.usize(..VARIABLES);
            let lock = if self.strays() {
                self.random.usize(..LOCKS)
            } else {
                variable % LOCKS
            };
            let (before, after) = match self.random.u8(..6) {
                _ if self.strays() => match self.random.u8(..4) {
                    0 => (
                        "pthread_rwlock_rdlock(&table);".to_owned(),
                        "pthread_rwlock_unlock(&table);".to_owned(),
                    ),
                    1 => (
                        format!(
                            "if (pthread_mutex_trylock(&m{lock}) == 0) leave(&m{lock}); else {{"
                        ),
                        "}".to_owned(),
                    ),
                    2 => (format!("enter(&m{lock}); leave(&m{lock});"), String::new()),
                    _ => Default::default(),
                },
                0 => (
                    format!("if (pthread_mutex_trylock(&m{lock}) == 0) {{"),
                    format!("leave(&m{lock}); }}"),
                ),
                1 => (
                    format!("for (int i = 0; i < 3; i++) {{ enter(&m{lock});"),
                    format!("leave(&m{lock}); }}"),
                ),
                2 => (
                    format!("enter(&m{lock});"),
                    format!("pthread_mutex_unlock(&m{lock});"),
                ),
                3 => {
                    let (own, other) = (
                        self.random.usize(..2),
                        if self.strays() { "boxes" } else { "box" },
                    );
                    self.line(&format!("{{ struct box *box = &boxes[{own}]; enter(&{other}->lock);\nbox->count++;\nleave(&{other}->lock); }}"));
                    continue;
                }
                _ => (
                    format!("pthread_mutex_lock(&m{lock});"),
                    format!("pthread_mutex_unlock(&m{lock});"),
                ),
            };
            self.line(&before);
            (0..self.random.usize(1..4)).for_each(|_| self.access(variable));
            self.line(&after);
        }
    }

    fn access(&mut self, variable: usize) {
        let (name, number) = (format!("g{variable}"), self.random.i32(-2..9));
        let text = match self.random.u8(..10) {
            0 | 1 => format!("{name} = {number};"),
            2 => format!("if ({name} < {number})\n{name}++;"),
            3 => format!("{name} = ({name} + 1) & 7;"),
            4 => format!("if ({name} > {number}) {{\nint seen = {name};\n}}"),
            5 if variable == 0 => ["*pointer = 11;", "set(&g0, 12);", "memset(&g0, 1, 1);"]
                [self.random.usize(..3)]
            .to_owned(),
            6 => format!("{name} = {number};\nsched_yield();\n{{ int seen = {name};\n}}"),
            7 => format!("{name} = {number};\n{{ int seen = {name};\n}}"),
            _ => format!("{{ int seen = {name};\n}}"),
        };
        self.line(&text);
    }
}
