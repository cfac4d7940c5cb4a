//! Whole programs in which something writes memory while `main` waits.

use crate::{Project, ambit};

const BEFORE: &str = "#include <assert.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
static volatile int done;
static int g, *p;
";

/// The verdict on the claim that `place` is still 0 after `wait`, in a helper that is given its address.
fn verdict(others: &str, start: &str, place: &str, wait: &str) -> String {
    let text = format!(
        "{BEFORE}{others}
static void waits(int *q) {{ *q = 0; {wait} assert(*q == 0); }}
int main(void) {{ static int x; p = &x; {start} waits(&{place}); }}\n"
    );
    let project = Project::new(&[("a.c", &text)]);
    let checked = ambit()
        .with(["--entry", "main"])
        .check(&project.path("a.c"))
        .unwrap();
    assert!(checked.problems.is_empty(), "{text}");
    checked
        .checks
        .into_iter()
        .find(|it| it.kind == "assertion")
        .unwrap()
        .verdict
}

#[test]
fn a_write_counts_however_it_is_spelled_and_reached() {
    let (spins, sleeps, installs) = ("while (!done);", "usleep(9);", "signal(SIGINT, h);");
    let callback = "static void h(int n) { g = 1; }";
    let table = "struct c { void (*f)(int); };";
    for (others, start, place, wait) in [
        (
            "void T_IRQHandler(void) { memcpy(&g, \"abc\", 4); }",
            "",
            "g",
            "",
        ),
        (
            "void T_IRQHandler(void) { *(volatile int *)&g = 1; }",
            "",
            "g",
            "",
        ),
        (
            "void T_IRQHandler(void) { *(volatile int *)p = 1; }",
            "",
            "x",
            spins,
        ),
        (
            "static void h(int n) { __atomic_store_n(p, 1, 5); }",
            installs,
            "x",
            spins,
        ),
        ("static void h(int n) { *p = 1; }", installs, "x", sleeps),
        (
            "static void h(int n) { *p = 1; }",
            installs,
            "x",
            "write(1, \"\", 1);",
        ),
        (
            "static void set(int *q) { *q = 1; }\nstatic void h(int n) { set(&g); }",
            installs,
            "g",
            "",
        ),
        (callback, installs, "*(int *)memset(&g, 0, 4)", ""),
        (
            &format!(
                "{callback} static void (*hook)(int);\nvoid T_IRQHandler(void) {{ hook(1); }}"
            ),
            "hook = h;",
            "g",
            "",
        ),
        (
            &format!("{callback} static void (*(*const use)(int, void (*)(int)))(int) = signal;"),
            "use(SIGINT, h);",
            "g",
            "",
        ),
        (
            &format!("{callback} struct c {{ void (*f)(int); }}; void use(struct c *);"),
            "struct c c = { h }; use(&c);",
            "g",
            sleeps,
        ),
        (
            &format!("{callback} static void (*all[])(int) = {{ h }}; void use(void (*)(int));"),
            "use(all[0]);",
            "g",
            spins,
        ),
        (
            "static void h(void *q) { *(int *)q = 1; } void use(void (*)(void *), void *);",
            "use(h, &x);",
            "x",
            spins,
        ),
        (
            "void T_IRQHandler(void) { *p = 1; }",
            "",
            "x",
            "volatile int own = 0; while (!own);",
        ),
        (
            "void T_IRQHandler(void) { *p = 1; }",
            "",
            "x",
            "while (*(volatile int *)0x4000);",
        ),
        (
            "static void h(void) { g = 1; } void SysTick_Handler(void) __attribute__((alias(\"h\")));",
            "",
            "g",
            "",
        ),
        (
            "static void h(int n, ...) { g = 1; } static void (*hook)(int, ...) = h; void T_IRQHandler(void) { hook(1, 2); }",
            "",
            "g",
            "",
        ),
        (
            "static int h(int n) { return g = 1; }",
            "signal(SIGINT, (void (*)(int))h);",
            "g",
            "",
        ),
        (
            &format!("{callback} {table} struct d {{ struct c *c; }}; void use(struct d *);"),
            "struct c c = { h }; struct d d = { &c }; use(&d);",
            "g",
            sleeps,
        ),
        (
            &format!("{callback} {table} void use(void *);"),
            "struct c c = { h }; use((void *)&c);",
            "g",
            sleeps,
        ),
        (
            &format!("{callback} extern void (*use)(void (*)(int));"),
            "use(h);",
            "g",
            sleeps,
        ),
        (
            &format!("{callback} extern void (*hook)(int);"),
            "hook = h;",
            "g",
            sleeps,
        ),
        (
            &format!("{callback} {table} struct c *slot(void);"),
            "slot()->f = h;",
            "g",
            sleeps,
        ),
        (
            &format!("{callback} void use(unsigned long);"),
            "use((unsigned long)h);",
            "g",
            sleeps,
        ),
        (callback, "*(void (**)(int))0x2000 = h;", "g", sleeps),
        (
            &format!(
                "{callback} {table} extern const struct c *ops; static const struct c own = {{ h }};"
            ),
            "ops = &own;",
            "g",
            sleeps,
        ),
        (
            &format!("{callback} {table} extern struct c slot;"),
            "slot = (struct c){ h };",
            "g",
            sleeps,
        ),
        (
            &format!("{callback} extern void (*hook)(int); static void (*all[])(int) = {{ h }};"),
            "hook = all[x];",
            "g",
            sleeps,
        ),
        (
            &format!(
                "{callback} extern void (*hook)(int); static void set(void (**to)(int)) {{ *to = h; }}"
            ),
            "set(&hook);",
            "g",
            sleeps,
        ),
        (
            &format!("{callback} extern void (*hooks[4])(int);"),
            "for (void (**to)(int) = hooks; to < hooks + 4; to++) *to = h;",
            "g",
            sleeps,
        ),
        (
            "char *initstate(unsigned, char *, size_t); long random(void);",
            "initstate(1, (char *)&g, 8);",
            "g",
            "random();",
        ),
        (
            "__asm__(\"set: movl $2, g(%rip); ret\"); void set(void);",
            "",
            "g",
            "set();",
        ),
        (
            "",
            "setvbuf(stdout, (char *)&g, _IOFBF, 4);",
            "g",
            "puts(\"a\");",
        ),
        (
            "FILE *wrap(int *);",
            "",
            "g",
            "FILE *f = wrap(q); *q = 0; fputc(1, f);",
        ),
        (
            "static void h(void) { g = 1; } static void (*all[9])(void); static void set(int n, void (*f)(void)) { all[n] = f; }",
            "set(3, h); *(volatile long *)0xE000ED08 = (long)all;",
            "g",
            spins,
        ),
        (
            "static void h(void) { g = 1; } static void (*const all[])(void) = { 0, h }; static void move(const void *to) { *(volatile long *)0xE000ED08 = (long)to; }",
            "move(all);",
            "g",
            spins,
        ),
        (
            "",
            "",
            "*(int *)mmap(0, 4, 3, MAP_SHARED, 1, 0)",
            "pwrite(1, \"x\", 1, 0);",
        ),
    ] {
        assert_eq!(
            verdict(others, start, place, wait),
            "unknown",
            "{others} {start} {wait}"
        );
    }
}

#[test]
fn a_program_that_has_none_of_it_loses_nothing() {
    let table =
        "static void h(int n) { g = 1; } static void (*all[])(int) = { h }; void say(int *);";
    for (others, start) in [
        ("", "setvbuf(stdout, NULL, _IONBF, 0);"),
        (table, "say(&x); all[0](1);"),
    ] {
        assert_eq!(
            verdict(others, start, "g", "while (!done); usleep(9); puts(\"\");"),
            "safe"
        );
    }
}

#[test]
fn a_global_that_a_handler_finds_through_a_pointer_changes_at_any_time() {
    let others = "static int *handle = &g; void T_IRQHandler(void) { *handle = 1; }";
    assert_eq!(
        verdict(others, "", "done", "g = 0; assert(g == 0);"),
        "unknown"
    );
}
