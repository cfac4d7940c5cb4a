//! Threads and handlers in whole programs: the settings, the runs, and the proofs that must not be found.

use ambit_harness::command::Check;

use crate::{Project, ambit};

const BEFORE: &str = "#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER, n = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t c = PTHREAD_COND_INITIALIZER;
static int g, *p;
static pthread_t t, u;
int choose(void);
#define LOCKED(it) pthread_mutex_lock(&m); it; pthread_mutex_unlock(&m);
#define START(f, it) pthread_create(&t, 0, f, it);
static void *guarded(void *a) { LOCKED(g = 1) return a; }
";

fn checks(text: &str, settings: &[&str]) -> Vec<Check> {
    let project = Project::new(&[("a.c", text)]);
    let ambit = ambit()
        .with(["--entry", "main"])
        .with(settings.iter().flat_map(|it| ["--set", it]));
    let checked = ambit.check(&project.path("a.c")).unwrap();
    assert!(
        checked.problems.is_empty(),
        "{text}: {:?}",
        checked.problems
    );
    checked.checks
}

/// The verdict on the write under the lock.
fn verdict(others: &str, main: &str) -> String {
    let all = checks(
        &format!("{BEFORE}{others}\nint main(void) {{ {main} }}\n"),
        &[],
    );
    let own = all
        .into_iter()
        .find(|it| it.kind == "data-race" && it.function == "guarded");
    own.map_or("missing".to_owned(), |it| it.verdict)
}

fn reports(text: &str, settings: &[&str]) -> Vec<String> {
    race_reports(checks(text, settings))
}

pub fn race_reports(checks: Vec<Check>) -> Vec<String> {
    let all = checks
        .into_iter()
        .filter(|it| it.is_reported() && it.kind == "data-race");
    all.map(|it| it.message).collect()
}

#[test]
fn a_rival_counts_however_it_gets_at_the_variable() {
    assert_eq!(verdict("", "START(guarded, 0) LOCKED(g = 2)"), "safe");
    for (others, main) in [
        ("", "p = &g; START(guarded, 0) *p = 2;"),
        (
            "",
            "long a = (long)&g; START(guarded, 0) *(int *)(a ^ 0) = 2;",
        ),
        (
            "",
            "union { int *p; long n; } a = {&g}, b; b.n = a.n; START(guarded, 0) *b.p = 2;",
        ),
        (
            "",
            "int *a = &g, *b; memcpy(&b, &a, sizeof a); START(guarded, 0) *b = 2;",
        ),
        (
            "",
            "int *a = &g, *b; for (int i = 0; i < sizeof a; i++) ((char *)&b)[i] = ((char *)&a)[i]; START(guarded, 0) *b = 2;",
        ),
        (
            "",
            "int *a = &g, *b, f[2]; pipe(f); write(f[1], &a, 8); read(f[0], &b, 8); START(guarded, 0) *b = 2;",
        ),
        ("", "START(guarded, 0) scanf(\"%d\", &g);"),
        ("", "START(guarded, 0) write(1, &g, 4);"),
        ("", "START(guarded, 0) __sync_fetch_and_add(&g, 1);"),
        ("", "START(guarded, 0) __asm__(\"incl %0\" : \"+m\"(g));"),
        (
            "",
            "char *e; strtol((char *)&g, &e, 10); START(guarded, 0) *e = 2;",
        ),
        (
            "struct s { int *q; }; static struct s table = {&g};",
            "struct s a = table; START(guarded, 0) *a.q = 2;",
        ),
        (
            "struct s { int *q; volatile int v; };",
            "struct s a = {&g}, b; b = a; START(guarded, 0) *b.q = 2;",
        ),
        (
            "static void v(int k, ...) { __builtin_va_list l; __builtin_va_start(l, k); *__builtin_va_arg(l, int *) = 2; }",
            "START(guarded, 0) v(1, &g);",
        ),
        ("void hand(int *);", "hand(&g); START(guarded, 0) choose();"),
        (
            "void hand(void (*)(void)); static void f(void) { g = 2; }",
            "hand(f); START(guarded, 0)",
        ),
        (
            "static void f(void) { g = 2; }",
            "atexit(f); START(guarded, 0)",
        ),
        (
            "static void f(int s) { g = 2; }",
            "struct sigaction a = {0}; a.sa_handler = f; sigaction(2, &a, 0); START(guarded, 0)",
        ),
        (
            "static void *f(void *a) { return &g; }",
            "void *r; START(f, 0) pthread_join(t, &r); pthread_create(&u, 0, guarded, 0); *(int *)r = 2;",
        ),
        (
            "static jmp_buf j; static void f(void) { setjmp(j); g = 2; }",
            "START(guarded, 0) f();",
        ),
    ] {
        assert_ne!(verdict(others, main), "safe", "{others} {main}");
    }
}

#[test]
fn a_lock_protects_only_where_it_is_surely_held() {
    for (others, main) in [
        ("", "pthread_mutex_lock(choose() ? &m : &n); g = 2;"),
        ("", "pthread_mutex_trylock(&m); g = 2;"),
        ("", "if (choose()) pthread_mutex_lock(&m); g = 2;"),
        (
            "",
            "pthread_mutex_lock(&m); pthread_mutex_lock(&n); pthread_mutex_unlock(choose() ? &m : &n); g = 2;",
        ),
        (
            "static pthread_mutex_t *q = &n;",
            "pthread_mutex_lock(&m); pthread_mutex_lock(q); q = &m; pthread_mutex_unlock(q); g = 2;",
        ),
        (
            "static void f(int k) { if (k) f(k - 1); else pthread_mutex_unlock(&m); }",
            "pthread_mutex_lock(&m); f(3); g = 2;",
        ),
        (
            "",
            "int (*f)(pthread_mutex_t *) = pthread_mutex_unlock; pthread_mutex_lock(&m); f(&m); g = 2;",
        ),
        (
            "static int (*f)(pthread_mutex_t *) = pthread_mutex_unlock;",
            "pthread_mutex_lock(&m); f(&m); g = 2;",
        ),
        (
            "void hand(pthread_mutex_t *);",
            "pthread_mutex_lock(&m); hand(&m); g = 2;",
        ),
        (
            "static void f(pthread_mutex_t **q) { pthread_mutex_unlock(*q); }",
            "{ pthread_mutex_t *q __attribute__((cleanup(f))) = &m; pthread_mutex_lock(q); } g = 2;",
        ),
        (
            "",
            "pthread_mutex_lock(&m); for (int i = 0; i < 2; i++) { g = 2; pthread_mutex_unlock(&m); }",
        ),
    ] {
        assert_ne!(
            verdict(others, &format!("START(guarded, 0) {main}")),
            "safe",
            "{others} {main}"
        );
    }
}

#[test]
fn a_thread_has_ended_only_if_it_is_surely_joined() {
    let starts = "int k = choose(); pthread_t a[9]; for (int i = 0; i < k; i++) pthread_create(&a[i], 0, guarded, 0);";
    let joins = |head: &str, body: &str| {
        format!("{starts} for ({head}) {{ {body} pthread_join(a[i], 0); }} g = 2;")
    };
    assert_eq!(verdict("", &joins("int i = 0; i < k; i++", "")), "safe");
    let spawns = "static void *f(void *a) { pthread_create(&u, 0, guarded, 0); return a; }";
    for (others, main) in [
        ("", joins("int i = 1; i < k; i++", "")),
        ("", joins("int i = 0; i < k; i += 2", "")),
        (
            "",
            joins("int i = 0; i < k; i++", "if (choose()) continue;"),
        ),
        ("", joins("int i = 0; i < k; i++", "if (choose()) break;")),
        ("", joins("int i = 0; i < k; i++", "k--;")),
        (
            "static int k;",
            joins("int i = 0; i < k; i++", "k = 1;").replace("int k =", "k ="),
        ),
        (
            "",
            "START(guarded, 0) START(guarded, 0) pthread_join(t, 0); g = 2;".to_owned(),
        ),
        (
            "",
            "START(guarded, 0) if (choose()) pthread_join(t, 0); g = 2;".to_owned(),
        ),
        (
            "static void f(void) { START(guarded, 0) }",
            "f(); f(); pthread_join(t, 0); g = 2;".to_owned(),
        ),
        (spawns, "START(f, 0) pthread_join(t, 0); g = 2;".to_owned()),
    ] {
        assert_ne!(verdict(others, &main), "safe", "{others} {main}");
    }
}

#[test]
fn a_hand_made_barrier_is_reported_only_where_a_run_shows_it_wrong() {
    let program = |step: u8| {
        format!("{BEFORE}static int alive = 2;
static void *f(void *a) {{ guarded(a); LOCKED(alive -= {step}; pthread_cond_signal(&c)) return a; }}
int main(void) {{ START(f, 0) START(f, 0) LOCKED(while (alive > 0) pthread_cond_wait(&c, &m)) return g; }}\n")
    };
    assert_eq!(reports(&program(1), &[]), [""; 0]);
    assert_eq!(
        reports(&program(2), &[]),
        [
            "the main thread reads `g` with no lock, while the thread `f` writes it in `guarded` under `m`"
        ]
    );
}

#[test]
fn the_settings_name_handlers_their_priorities_and_locks() {
    let text = "void off(int), on(int); static volatile int n;
void low(void) { n ^= 1; }
void high(void) { n ^= 2; }
int main(void) { off(1); off(2); n ^= 4; on(-1); }\n";
    let handlers =
        r#"interrupts=[{name="low",priority=1,number=1},{name="high",priority=2,number=2}]"#;
    let lost = "the interrupt handler `high` can write `n` between its read and this write, and that update is then lost";
    assert_eq!(reports(text, &[]), [""; 0]);
    assert_eq!(reports(text, &[handlers]).len(), 2);
    assert_eq!(
        reports(
            text,
            &[
                handlers,
                r#"locks=[{acquire="off",release="on",masks=true}]"#
            ]
        ),
        [lost]
    );
    let text = format!("{BEFORE}void in(void), out(void); static int k;
static void *f(void *a) {{ in(); k = 1; out(); return a; }} int main(void) {{ START(f, 0) f(0); }}\n");
    let is_proved = |settings| {
        checks(&text, settings)
            .iter()
            .filter(|it| it.kind == "data-race")
            .all(Check::is_proved)
    };
    assert!(!is_proved(&[]) && is_proved(&[r#"locks=[["in","out"]]"#]));
}

#[test]
fn a_value_wider_than_the_word_can_be_torn() {
    let project = Project::new(&[(
        "a.c",
        "static volatile unsigned ticks; void show(unsigned);
__attribute__((signal)) void __vector_1(void) { ticks = ticks & 1 ? 0xff : 0x100; }
int main(void) {
    show(ticks);
    unsigned char saved = *(volatile unsigned char *)0x5f;
    __asm__ volatile(\"cli\" ::: \"memory\");
    show(ticks);
    *(volatile unsigned char *)0x5f = saved;
}\n",
    )]);
    let shown = ambit()
        .with([
            "--entry",
            "main",
            "--set",
            "compiler=none",
            "--",
            "--target=avr",
        ])
        .show(&project.path("a.c"))
        .unwrap();
    let verdict = |line| {
        shown
            .checked
            .checks
            .iter()
            .find(|it| it.line == line && it.kind == "data-race")
            .map(|it| it.verdict.as_str())
    };
    assert_eq!((verdict(4), verdict(7)), (Some("warning"), Some("safe")));
    assert_eq!(
        shown
            .values
            .iter()
            .find(|it| it.line == 4)
            .and_then(|it| it.max.as_deref()),
        Some("65535")
    );
}

#[test]
fn tasks_share_under_a_mutex_or_in_a_critical_section() {
    let text = "int xTaskCreate(void (*)(void *), const char *, int, void *, int, void *), xQueueSemaphoreTake(void *, unsigned);
int xQueueGenericSend(void *, void *, unsigned, int); void *xQueueCreateMutex(int), vPortEnterCritical(void), vPortExitCritical(void);
static void *mutex; static unsigned locked, critical, bare;
static void work(void) {
    bare++;
    xQueueSemaphoreTake(mutex, -1); locked++; xQueueGenericSend(mutex, 0, 0, 0);
    vPortEnterCritical(); critical++; vPortExitCritical();
}
static void a(void *p) { work(); } static void b(void *p) { work(); }
int main(void) { mutex = xQueueCreateMutex(1); xTaskCreate(a, \"a\", 9, 0, 1, 0); xTaskCreate(b, \"b\", 9, 0, 1, 0); }\n";
    let all = checks(text, &[]);
    let verdicts = |line| {
        Vec::from_iter(
            all.iter()
                .filter(|it| it.line == line && it.kind == "data-race")
                .map(|it| it.verdict.as_str()),
        )
    };
    assert_eq!(
        [verdicts(5), verdicts(6), verdicts(7)],
        [vec!["warning"], vec!["safe"; 3], vec!["safe"]]
    );
}

/// Each program has a fault on its line that ends in `// here`.
#[test]
fn no_proof_overlooks_a_neighbour_a_wait_a_handler_or_an_exit() {
    for (kind, text) in [
        ("data-race", "static struct { unsigned a : 8, b : 8; } s;
          static void *w(void *a) { s.a = 1; return a; } // here
          int main(void) { START(w, 0) s.b = 1; }"),
        ("data-race", "static int count; static pthread_t all[4];
          static void *w(void *a) { return g ? a : 0; }
          static void spawn(void) { count = 4; for (int i = 0; i < count; i++) pthread_create(&all[i], 0, w, 0); }
          int main(void) { int k = count; spawn(); for (int i = 0; i < k; i++) pthread_join(all[i], 0);
          g = 1; } // here"),
        ("data-race", "static _Thread_local int own; static void h(int s) { own++; }
          int main(void) { signal(SIGINT, h);
          own++; } // here"),
        ("deadlock", "static void *w(void *a) { pthread_mutex_lock(&m); pthread_cond_signal(&c);
          pthread_mutex_lock(&n); // here
          pthread_mutex_unlock(&n); pthread_mutex_unlock(&m); return a; }
          int main(void) { START(w, 0) LOCKED(pthread_mutex_lock(&n); pthread_cond_wait(&c, &m); pthread_mutex_unlock(&n)) }"),
        ("data-race", "static void h(int s) { LOCKED(g++) }
          int main(void) { pthread_mutexattr_t a; pthread_mutexattr_init(&a); pthread_mutexattr_settype(&a, 1); pthread_mutex_init(&m, &a);
          signal(SIGINT, h); LOCKED(g++) } // here"),
        ("deadlock", "void hand(void (*)(void)), (*back(void))(void); static void f(void) { LOCKED() }
          static void *w(void *a) { LOCKED(pthread_mutex_lock(&n); pthread_mutex_unlock(&n)) return a; } // here
          int main(void) { hand(f); START(w, 0) pthread_mutex_lock(&n); back()(); pthread_mutex_unlock(&n); }"),
        ("invalid-lock", "void hand(void (*)(void)), (*back(void))(void); static void f(void) { LOCKED() } // here
          int main(void) { hand(f); LOCKED(back()()) }"),
        ("invalid-lock", "static void h(int s) {
          pthread_mutex_lock(&m); // here
          pthread_mutex_unlock(&m); }
          int main(void) { signal(SIGINT, h); LOCKED(raise(SIGINT)) }"),
        ("invalid-lock", "static void *w(void *a) {
          pthread_mutex_lock(&m); // here
          if (!a) pthread_exit(0); pthread_mutex_unlock(&m); return a; }
          int main(void) { START(w, 0) pthread_join(t, 0); LOCKED() }"),
    ] {
        let whole = format!("{BEFORE}{text}\n");
        let line = whole.lines().position(|it| it.ends_with("// here")).unwrap() + 1;
        let is_open = |it: &Check| it.kind == kind && it.line == line && !it.is_proved();
        assert!(checks(&whole, &[]).iter().any(is_open), "{text}");
    }
}

#[test]
fn a_thread_that_is_joined_in_its_own_round_is_no_rival_in_the_next() {
    let program = |join: &str| {
        format!(
            "{BEFORE}int main(void) {{ for (int i = 0; i < 3; i++) {{ g = i; START(guarded, 0) {join} }} }}\n"
        )
    };
    assert_eq!(reports(&program("pthread_join(t, 0);"), &[]), [""; 0]);
    assert_eq!(reports(&program(""), &[]).len(), 1);
}

#[test]
fn in_a_large_program_ranges_do_not_wait_for_the_proofs_of_locks() {
    let is_proved = |functions: usize| {
        let others: String = (0..functions)
            .map(|it| format!("void f{it}(void) {{}}\n"))
            .collect();
        let text = format!(
            "{BEFORE}{others}static char cells[4];
int main(void) {{ START(guarded, 0) LOCKED(g = choose(); if (g >= 0 && g < 4) cells[g] = 0) }}\n"
        );
        let all = checks(&text, &[]);
        assert!(
            all.iter()
                .filter(|it| it.kind == "data-race")
                .all(Check::is_proved)
        );
        all.iter()
            .filter(|it| it.kind == "out-of-bounds")
            .all(Check::is_proved)
    };
    assert_eq!((is_proved(190), is_proved(210)), (true, false));
}

#[test]
fn threads_that_take_too_long_to_follow_leave_a_notice_and_no_proof() {
    let calls: String = (0..12).map(|it| format!("long_one({it}); ")).collect();
    let text = format!(
        "{BEFORE}static void long_one(int k) {{ volatile int own = k; {} }}
static void *w(void *a) {{ {calls} return guarded(a); }}\nint main(void) {{ {} }}\n",
        "own = own; ".repeat(1_000),
        "START(w, 0) ".repeat(180)
    );
    let mut all = checks(&text, &["refine=[]"]);
    all.retain(|it| ["data-race", "invalid-lock"].contains(&&*it.kind));
    assert!(
        all.iter()
            .all(|it| it.verdict == "unknown" && it.message.contains("too large to follow"))
    );
    assert_eq!(
        Vec::from_iter(all.iter().map(|it| &*it.function)),
        ["guarded", "main"]
    );
}

#[test]
fn a_program_of_too_many_functions_says_that_its_threads_are_not_checked() {
    let others: String = (0..10_000)
        .map(|it| format!("void f{it}(void) {{}}\n"))
        .collect();
    let text = format!(
        "void (*signal(int, void (*)(int)))(int);\nint main(void) {{ signal(2, 0); }}\n{others}"
    );
    let checked = crate::ambit()
        .check(&crate::Project::new(&[("a.c", &text)]).path("a.c"))
        .unwrap();
    assert_eq!(checked.functions.len(), 10_001);
    assert!(
        checked
            .checks
            .iter()
            .any(|it| it.verdict == "unknown" && it.message.contains("too large to follow"))
    );
}
