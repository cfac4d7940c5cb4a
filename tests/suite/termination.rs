//! Verdicts on generated loops, held against runs from many values of their two variables.

use std::fmt::Write;
use std::process::Command;

use ambit_harness::command::{ALL_HINTS, Shown, output_of};
use fastrand::Rng;

use crate::{Project, ambit};

/// `ROUND` notices that the loop is in a state that it has been in before (Brent's method).
const DRIVER: &str = r#"
#include <setjmp.h>
#include <stdio.h>
static jmp_buf stuck;
static long most;
#define START long seen = -1, rounds = 0, until = 1;
#define ROUND { long now = (A & 255) << 8 | (B & 255); if (now == seen) longjmp(stuck, 1); \
                if (++rounds == until) seen = now, until *= 2; \
    if (rounds > most) most = rounds; }
#include "loops.c"
static int ends(void (*loop)(int, int, int), int a, int b, int n) {
    if (setjmp(stuck)) return 0;
    loop(a, b, n);
    return 1;
}
int main(void) {
    static const int edges[] = {0, 1, 2, 3, 4, 5, 7, 8, 9, 10, 16, 99, 100, 101, 126, 127, 128, 129, 200, 253, 254, 255};
    enum { EDGES = sizeof edges / sizeof *edges };
    for (unsigned i = 0; i < sizeof all / sizeof *all; i++) {
        int seen[2] = {0, 0};
        most = 0;
        for (int a = 0; a < 256 && !(seen[0] && seen[1]); a++)
            for (int b = 0; b < EDGES; b++)
                seen[ends(all[i], a, edges[b], edges[(a + b) % EDGES])] = seen[ends(all[i], edges[b], a, edges[(a / 3 + b) % EDGES])] = 1;
        printf("%d %ld\n", seen[0], most);
    }
}
"#;

fn pick(random: &mut Rng, choices: &[&'static str]) -> &'static str {
    choices[random.usize(..choices.len())]
}

fn test(random: &mut Rng) -> String {
    let sides = [
        ("A", "B"),
        ("A", "n"),
        ("B", "n"),
        ("A", "0"),
        ("B", "0"),
        ("A", "100"),
        ("A + B", "9"),
        ("A & 1", "0"),
    ];
    let (left, right) = sides[random.usize(..sides.len())];
    format!(
        "({left}) {} {right}",
        pick(random, &["<", "<", ">", ">", "<=", ">=", "!=", "!=", "=="])
    )
}

fn statement(random: &mut Rng, depth: u32) -> String {
    let (own, other) = if random.u32(..3) > 0 {
        ("A", "B")
    } else {
        ("B", "A")
    };
    match random.u32(..if depth == 0 { 6 } else { 11 }) {
        0..=2 => format!(
            "{own}{};",
            pick(
                random,
                &[
                    "++", "--", "--", " += 2", " -= 3", " /= 2", " >>= 1", " *= 2"
                ]
            )
        ),
        3 => format!(
            "{own} {} {other};",
            pick(random, &["=", "+=", "-=", "&=", "|=", "^="])
        ),
        4 => format!(
            "{own} {};",
            pick(
                random,
                &[
                    "-= n",
                    "+= n",
                    "= n",
                    "= 0",
                    "%= 5",
                    "&= 15",
                    "&= ~3",
                    "= (A + B) / 2"
                ]
            )
        ),
        5 => format!(
            "if ({other}) {own} {} {other};",
            pick(random, &["%=", "/="])
        ),
        6 | 7 => format!(
            "if ({}) {{ {} }} else {{ {} }}",
            test(random),
            statement(random, depth - 1),
            statement(random, depth - 1)
        ),
        8 => format!(
            "if ({}) {};",
            test(random),
            pick(random, &["break", "continue"])
        ),
        9 => format!(
            "for (int i = 0; i < 3 && {}; i++) {{ {} }}",
            test(random),
            statement(random, 0)
        ),
        _ => format!(
            "switch ({other}) {{ case 0: {} case 2: {} break; default: {} }}",
            statement(random, 0),
            statement(random, 0),
            statement(random, 0)
        ),
    }
}

/// On one line, with its own loop first. The variables are locals, or members that may be the same.
fn function(random: &mut Rng, index: usize) -> String {
    let types = [(); 2].map(|()| pick(random, &["unsigned char", "unsigned char", "signed char"]));
    let (start, a, b) = match random.u32(..3) {
        0 => (
            format!(
                "static struct {{ {} a; {} b; }} s; s.a = x; s.b = y; {1} *p = n & 1 ? &s.b : ({1} *)&s.a;",
                types[0], types[1]
            ),
            "s.a",
            pick(random, &["s.b", "(*p)"]),
        ),
        _ => (format!("{} a = x; {} b = y;", types[0], types[1]), "a", "b"),
    };
    let guard = if random.bool() {
        test(random)
    } else {
        "1".to_owned()
    };
    let condition = match random.u32(..4) {
        0 => format!(
            "{} {} {}",
            test(random),
            pick(random, &["&&", "||"]),
            test(random)
        ),
        _ => test(random),
    };
    let body: Vec<String> = (0..random.u32(1..4))
        .map(|_| statement(random, 2))
        .collect();
    format!(
        "#undef A\n#undef B\n#define A {a}\n#define B {b}\n\
         void f{index}(int x, int y, int n) {{ {start} START if ({guard}) while ({condition}) {{ ROUND {} }} }}\n",
        body.join(" ")
    )
}

/// The number in `runs 3 times` or `runs at most once`.
fn bound_in(label: &str) -> Option<u64> {
    match label.split_once("runs ")?.1.trim_start_matches("at most ") {
        "once" => Some(1),
        rest => rest.strip_suffix(" times")?.parse().ok(),
    }
}

#[test]
fn no_proved_loop_repeats_a_state_or_exceeds_its_bound_and_each_with_an_error_repeats() {
    let count = std::env::var("AMBIT_LOOPS").map_or(150, |it| it.parse().unwrap());
    let mut random = Rng::with_seed(count as u64);
    let functions: Vec<String> = (0..count).map(|it| function(&mut random, it)).collect();
    let mut text =
        "#ifndef ROUND\n#define START\n#define ROUND\n#endif\n".to_owned() + &functions.concat();
    text += "void (*const all[])(int, int, int) = {";
    (0..count).for_each(|it| _ = write!(text, "f{it}, "));
    let project = Project::new(&[("loops.c", &(text + "};\n")), ("driver.c", DRIVER)]);
    let program = project.path("driver");
    output_of(
        Command::new("gcc")
            .args(["-w", "-o"])
            .arg(&program)
            .arg(project.path("driver.c")),
    )
    .unwrap();
    let runs = output_of(&mut Command::new(program)).unwrap();
    let Shown { checked, hints, .. } = ambit()
        .with(ALL_HINTS)
        .show(&project.path("loops.c"))
        .unwrap();
    let (mut proved, mut ending, mut bounded, mut tight) = (0, 0, 0, 0);
    for (index, run) in runs.lines().enumerate() {
        let own = checked
            .checks
            .iter()
            .filter(|it| it.kind == "termination" && it.function == format!("f{index}"));
        let check = own.min_by_key(|it| it.column).unwrap();
        let repeats = run.starts_with('1');
        assert!(
            !(check.is_proved() && repeats),
            "{}: {}",
            check.message,
            functions[index]
        );
        assert!(
            check.verdict != "error" || repeats,
            "{}: {}",
            check.message,
            functions[index]
        );
        // The loop's own hint stands before its body, which starts with `ROUND`.
        let body = functions[index]
            .lines()
            .last()
            .unwrap()
            .find("ROUND")
            .unwrap()
            + 1;
        let own = hints.iter().filter(|it| {
            it.line == check.line
                && (check.column..=body)
                    .contains(&it.body.as_ref().map_or(it.column, |it| it.column))
        });
        for bound in own.filter_map(|it| bound_in(&it.label)) {
            let most: u64 = run[2..].parse().unwrap();
            assert!(
                !repeats && most <= bound,
                "{most} rounds against {bound}: {}",
                functions[index]
            );
            bounded += 1;
            tight += usize::from(most == bound);
        }
        proved += usize::from(check.is_proved());
        ending += usize::from(!repeats);
    }
    println!(
        "{proved} proved of {ending} that end, among {count}; {bounded} bounds, of which runs reach {tight}"
    );
    assert!(10 * bounded > proved, "{bounded} bounds for {proved}");
    assert!(2 * proved > ending, "{proved} of {ending}");
}
