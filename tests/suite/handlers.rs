//! Interrupt and signal handlers: what a mask proves, and what is evidence of harm.

use ambit_harness::command::Check;

use crate::{Project, ambit};

const BEFORE: &str = "void __disable_irq(void), __enable_irq(void), NVIC_DisableIRQ(int), NVIC_EnableIRQ(int), use(long);
void __set_PRIMASK(unsigned), __bis_SR_register(int), vPortEnterCritical(void), vPortExitCritical(void), _exit(int);
void (*signal(int, void (*)(int)))(int);
unsigned __get_PRIMASK(void);
int xTaskCreate(void (*)(void *), const char *, int, void *, int, void *);
#define TASK(f) xTaskCreate(f, \"\", 9, 0, 1, 0);
#define REGISTER(at) (*(volatile unsigned *)at)
static volatile int n, flag;
";
const HANDLERS: &str =
    r#"interrupts=[{name="low",priority=1,number=1},{name="high",priority=2,number=2}]"#;

fn checks(others: &str, main: &str) -> Vec<Check> {
    let text = format!("{BEFORE}{others}\nint main(void) {{ {main} }}\n");
    let project = Project::new(&[("a.c", &text)]);
    let checked = ambit()
        .with(["--entry", "main", "--set", HANDLERS])
        .check(&project.path("a.c"))
        .unwrap();
    assert!(
        checked.problems.is_empty(),
        "{text}: {:?}",
        checked.problems
    );
    checked.checks
}

fn reports(others: &str, main: &str) -> Vec<String> {
    crate::threads::race_reports(checks(others, main))
}

#[test]
fn a_mask_proves_nothing_once_something_may_have_lifted_it() {
    let is_proved = |others: &str, main: &str| {
        let others =
            format!("void high(void) {{ n++; }} static void update(void) {{ n--; }} {others}");
        checks(&others, main)
            .iter()
            .filter(|it| it.kind == "data-race")
            .all(Check::is_proved)
    };
    assert!(is_proved(
        "",
        "NVIC_DisableIRQ(2); update(); NVIC_EnableIRQ(2);"
    ));
    assert!(is_proved("", r#"__asm__("csrci mstatus, 8"); update();"#));
    for (others, main) in [
        ("", r#"__asm__("cbz r0, 1f; cpsid i; 1:"); update();"#),
        (
            "void low(void) { NVIC_EnableIRQ(2); NVIC_DisableIRQ(2); }",
            "NVIC_DisableIRQ(2); update();",
        ),
        (
            "static void a(void *p) { NVIC_DisableIRQ(2); update(); } static void b(void *p) { NVIC_EnableIRQ(2); }",
            "TASK(a) TASK(b)",
        ),
        (
            "",
            "NVIC_DisableIRQ(2); REGISTER(0xe000e100) = 4; update();",
        ),
        ("", "__disable_irq(); __bis_SR_register(8); update();"),
    ] {
        assert!(!is_proved(others, main), "{others} {main}");
    }
    for text in [
        "csrrsi zero, mstatus, 8",
        "csrsi mstatus, 0x8",
        "out 0x3f, r0",
        "1: cpsie i @ on",
        "MSR primask, r0",
    ] {
        assert!(
            !is_proved(
                "",
                &format!("__disable_irq(); __asm__(\"{text}\"); update();")
            ),
            "{text}"
        );
    }
}

/// Each correct program has a twin that is reported.
#[test]
fn what_keeps_a_handler_out_by_hand_holds_back_a_report() {
    let counts = "void high(void) { n++; }";
    let saves = "void high(void) { n++; } static void f(void) { int m = __get_PRIMASK(); __disable_irq(); use(0); if (!m) __enable_irq(); }";
    let tests = "void high(void) { if (!flag) n++; }";
    let opens = |value: u8| {
        format!(
            "void high(void) {{ if (flag) n++; }} void low(void) {{ flag = {value}; NVIC_EnableIRQ(2); }}"
        )
    };
    let nested = "int m = __get_PRIMASK(); __disable_irq(); __disable_irq(); __set_PRIMASK(1);";
    let ends = |how: &str| format!("static void h(int s) {{ n++; {how} }}");
    for ((others, main), (wrong_others, wrong_main)) in [
        (
            (counts, &*format!("{nested} n--;")),
            (counts, &*format!("{nested} __set_PRIMASK(m); n--;")),
        ),
        ((saves, "__disable_irq(); f(); n--;"), (saves, "f(); n--;")),
        (
            (counts, "n--; __enable_irq();"),
            (counts, "__enable_irq(); n--;"),
        ),
        (
            (
                counts,
                "REGISTER(0x4000) &= ~1u; n--; REGISTER(0x4000) |= 1;",
            ),
            (
                counts,
                "REGISTER(0x4000) &= ~1u; REGISTER(0x4000) |= 1; n--;",
            ),
        ),
        (
            (tests, "flag = 1; n--; flag = 0;"),
            (tests, "flag = 1; flag = 0; n--;"),
        ),
        (
            (
                "void high(void) { if (!flag) { n++; flag = 1; } }",
                "if (flag) { n--; flag = 0; }",
            ),
            (
                "void high(void) { if (!flag) n++; flag = !flag; }",
                "if (flag) { n--; flag = 0; }",
            ),
        ),
        (
            ("void high(void) { if (n) n--; }", "if (n == 0) n = 5;"),
            (
                "void high(void) { if (n) n--; }",
                "n = 9; if (n > 2) n = 5;",
            ),
        ),
        (
            (&*opens(0), "flag = 1; NVIC_DisableIRQ(2); n--;"),
            (&*opens(1), "flag = 1; NVIC_DisableIRQ(2); n--;"),
        ),
        (
            (&*ends("_exit(1);"), "signal(2, h); n--;"),
            (&*ends(""), "signal(2, h); n--;"),
        ),
        (
            (
                &*ends(""),
                "signal(2, h); signal(2, (void (*)(int))1); n--;",
            ),
            (
                &*ends(""),
                "signal(2, h); signal(3, (void (*)(int))1); n--;",
            ),
        ),
    ] {
        assert_eq!(reports(others, main), [""; 0], "{others} {main}");
        assert_ne!(
            reports(wrong_others, wrong_main),
            [""; 0],
            "{wrong_others} {wrong_main}"
        );
    }
}

#[test]
fn two_accesses_may_lie_in_two_functions() {
    let others = "void high(void) { n = REGISTER(0x4000); } static int get(void) { return n; }
static void set(int value) { n = value; } static int half(void) { return n / 2; }";
    assert_eq!(
        reports(others, "set(get() ^ 1);"),
        [
            "the interrupt handler `high` can write `n` between its read in `get` and this write, and that update is then lost"
        ]
    );
    let again = |first: &str| {
        [format!(
            "`n` is read again here, and the interrupt handler `high` can have changed it since the read in `{first}`"
        )]
    };
    assert_eq!(reports(others, "if (n > 3) use(half());"), again("main"));
    assert_eq!(
        reports(others, "int a = get(); use(a ^ half());"),
        again("get")
    );
    for main in [
        "use(get()); use(half());",
        "set(1); use(get());",
        "get(); __disable_irq(); set(get() ^ 1); __enable_irq();",
    ] {
        assert_eq!(reports(others, main), [""; 0], "{main}");
    }
}

#[test]
fn a_wide_value_may_be_read_until_two_reads_agree() {
    let count = |main: &str| {
        let text = format!(
            "static volatile unsigned t; void use(unsigned); __attribute__((signal)) void __vector_1(void) {{ t++; }}\nint main(void) {{ unsigned a, b; {main} use(a); }}\n"
        );
        let project = Project::new(&[("a.c", &text)]);
        let checked = ambit()
            .with([
                "--entry",
                "main",
                "--set",
                "compiler=none",
                "--",
                "--target=avr",
            ])
            .check(&project.path("a.c"))
            .unwrap();
        checked.checks.iter().filter(|it| it.is_reported()).count()
    };
    assert_eq!(
        (
            count("do { a = t; b = t; } while (a != b);"),
            count("a = t;")
        ),
        (0, 1)
    );
}

#[test]
fn tasks_interfere_even_where_the_kernel_only_seems_to_store_them() {
    let others = "static void (*all)(void *); static char cells[4]; static int i;
int xTaskCreate(void (*f)(void *), const char *s, int d, void *p, int q, void *h) { all = f; return 1; }
static void a(void *p) { i = 9; } static void b(void *p) { i = 0; cells[i] = 0; }";
    let all = checks(others, "TASK(a) TASK(b)");
    assert!(
        all.iter()
            .any(|it| it.function == "b" && it.kind == "out-of-bounds" && !it.is_proved())
    );
}
