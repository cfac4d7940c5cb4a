//! Two runs that differ only in a secret take the same branches and addresses wherever that is proved.

use std::process::Command;

use ambit_harness::command::output_of;

use crate::Project;
use crate::command_line::run;

/// `B`, `A` and `O` are a branch, an index and an output. A run prints each with its line, and `MEET` where two
/// runs are in step again whatever they did before.
const PRELUDE: &str = r#"#include <stdio.h>
#include <stdlib.h>
#include <string.h>
unsigned unseen(unsigned), *kept(unsigned *);
#ifdef RUN
static unsigned note(char kind, int line, unsigned value) { printf("%c %d %u\n", kind, line, value); return value; }
#define B(x) note('b', __LINE__, !!(x))
#define A(x) note('a', __LINE__, x)
#define O(x) note('o', __LINE__, x)
#define MEET puts("meet")
unsigned unseen(unsigned x) { static unsigned last; unsigned old = last; last = x; return old; }
unsigned *kept(unsigned *p) { return p; }
void test(unsigned, unsigned);
int main(int count, char **words) { test(atoi(words[1]), atoi(words[2])); }
#else
#define B(x) (x)
#define A(x) (x)
#define O(x) putchar(x)
#define MEET
#endif
struct item { unsigned row[4], count, *link; };
static unsigned total, shared[4], spare, *cursor = &spare;
"#;

/// Each function has these, with `x`, `y`, `out` and `given`.
const LOCALS: &str =
    "unsigned z = 1, w = 2, held = 3, row[4] = { 0 }, *p = &held, *heap = calloc(4, 4);
struct item one = { .link = &held }, two[2] = { { .link = row }, { .link = heap } };\n";

/// `E` is an expression, `L` a place, `I` an index, `P` a pointer, `R` one to an item, `S` a statement and `F` an earlier
/// function. Each is written in angle brackets.
const RULES: &[(char, &[&str])] = &[
    (
        'E',
        &[
            "<L>",
            "<L>",
            "<L>",
            "<L>",
            "x",
            "y",
            "1",
            "(<L> + <E>)",
            "(<L> ^ 5)",
            "(<L> & 2)",
            "(<L> < <L>)",
            "(<L> >> 1)",
            "(B(<L> & 1) ? <L> : 1)",
        ],
    ),
    ('I', &["0", "1", "3", "A(y & 3)", "A(z & 3)", "A(w & 3)"]),
    (
        'L',
        &[
            "z",
            "w",
            "z",
            "w",
            "held",
            "row[<I>]",
            "heap[<I>]",
            "*p",
            "*out",
            "total",
            "shared[<I>]",
            "one.count",
            "one.row[<I>]",
            "given->count",
            "given->row[<I>]",
            "two[A(y & 1)].count",
            "two[A(y & 1)].row[<I>]",
            "*one.link",
        ],
    ),
    (
        'P',
        &[
            "&held",
            "&row[z & 3]",
            "heap + 1",
            "&one.count",
            "&given->row[w & 3]",
            "&total",
            "p",
            "out",
            "two[1].link",
        ],
    ),
    ('R', &["&one", "given", "&two[0]", "&two[y & 1]"]),
    (
        'S',
        &[
            "{ unsigned v = <E>;\n<L> = v; }",
            "{ unsigned v = <E>;\n<L> = v; }",
            "{ unsigned v = <E>;\n<L> += v; }",
            "{ <L> = x; }",
            "{ <L> = 1; }",
            "O(<L>);",
            "O(<L>);",
            "O(<L>);",
            "p = <P>;",
            "one.link = <P>;",
            "if (B(<E> & 1))\n<S>\nelse\n<S>",
            "if (B(<L> & 2)) {\n<S>\n<S>\n}",
            "for (unsigned i = 0;\nB(i < (y & 3)); i++) {\n<S>\nif (B(<L> & 1)) break;\n<S>\n}",
            "for (unsigned i = 0;\nB(i < 3); i++) {\nrow[A(i)] = one.row[A(i)];\nif (B(<L> & 1)) continue;\n<S>\n}",
            "for (z = 0;\nB(z < (w & 3)); z++)\nheld++;",
            "{ unsigned v = <E>;\nz = <F>(v, y, <P>, <R>); }",
            "w = <F>(y, y, <P>, <R>);",
            "w = (B(<L> & 1) ? <F> : <F>)(z, y, p, &one);",
            "memcpy(row, one.row, 8);",
            "memmove(given->row + 1, row, 12);",
            "memset(row, 0, 16);",
            "two[A(y & 1)] = one;",
            "one = two[0];",
            "<U>",
        ],
    ),
    (
        'U',
        &[
            "z = unseen(<L>);",
            "p = kept(p);",
            "cursor = &shared[1];",
            "*cursor = z;",
            "w = *cursor;",
            "p = (unsigned *)(size_t)p;",
            "((unsigned char *)&one)[A(y & 15)] = z;",
            "w = (unsigned __int128)z * 3 >> 1;",
        ],
    ),
];

/// Below it, only the first choice of a rule is taken.
const DEEPEST: usize = 4;

struct Generator {
    state: u64,
    functions: usize,
}

impl Generator {
    fn below(&mut self, limit: usize) -> usize {
        self.state = self
            .state
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (self.state >> 33) as usize % limit
    }

    fn expand(&mut self, symbol: char, depth: usize) -> String {
        let Some((_, choices)) = RULES.iter().find(|it| it.0 == symbol) else {
            return format!("f{}", self.below(self.functions));
        };
        let mut text = choices[if depth > DEEPEST && "SE".contains(symbol) {
            0
        } else {
            self.below(choices.len())
        }]
        .to_owned();
        while let Some(at) = text
            .as_bytes()
            .windows(3)
            .position(|it| it[0] == b'<' && it[2] == b'>')
        {
            let inner = self.expand(text.as_bytes()[at + 1].into(), depth + 1);
            text.replace_range(at..at + 3, &inner);
        }
        text
    }

    fn program(seed: u64) -> String {
        let (mut own, mut text) = (
            Generator {
                state: seed,
                functions: 1,
            },
            PRELUDE.to_owned(),
        );
        let heading = |index: usize| {
            format!(
                "static unsigned f{index}(unsigned x, unsigned y, unsigned *out, struct item *given) {{\n"
            )
        };
        text += &(heading(0) + "return y;\n}\n");
        for index in 1..3 {
            let [first, second, test, result] = ['S', 'S', 'L', 'E'].map(|it| own.expand(it, 2));
            text += &format!(
                "{}{LOCALS}{first}\nif (B({test} & 1)) return 0;\n{second}\nreturn {result};\n}}\n",
                heading(index)
            );
            own.functions += 1;
        }
        text += "//@ secret x;\nvoid test(unsigned x, unsigned y) {\nunsigned result = 0, *out = &result;\nstruct item item = { .link = out }, *given = &item;\n";
        text += LOCALS;
        for _ in 0..14 {
            text += &format!(
                "{}\nMEET;\nO({});\nMEET;\n",
                own.expand('S', 0),
                own.expand('L', 0)
            );
        }
        text + "}\n"
    }
}

/// `SECRET_PROGRAMS=1000` makes it a longer run.
#[test]
fn two_runs_agree_wherever_that_is_proved() {
    let count = std::env::var("SECRET_PROGRAMS").map_or(20, |it| it.parse().unwrap());
    let (mut agreeing, mut differing) = (0, 0);
    for seed in 0..count {
        let text = Generator::program(seed);
        let project = Project::new(&[("a.c", &text)]);
        let checks = crate::ambit()
            .with(["-j1", "--set=refine=[]", "--set=paths=false"])
            .check(&project.path("a.c"))
            .unwrap()
            .checks;
        let is_open = |line: usize| {
            checks
                .iter()
                .any(|it| it.kind == "secret-flow" && it.line == line && !it.is_proved())
        };
        output_of(
            Command::new("gcc")
                .args(["-w", "-DRUN", "a.c"])
                .current_dir(project.path("")),
        )
        .unwrap();
        let trace = |secret: u32, public: u32| {
            output_of(
                Command::new(project.path("a.out")).args([secret, public].map(|it| it.to_string())),
            )
            .unwrap()
        };
        for (public, secrets) in [(1, [0, 7]), (2, [1, 2]), (3, [4, 255]), (7, [3, 8])] {
            let [a, b] = secrets.map(|it| trace(it, public));
            for (a, b) in a.split("meet\n").zip(b.split("meet\n")) {
                for (a, b) in a.lines().zip(b.lines()) {
                    let line: usize = a.split(' ').nth(1).unwrap().parse().unwrap();
                    assert!(
                        a == b || is_open(line),
                        "seed {seed}, y = {public}, x = {secrets:?}: `{a}` against `{b}` in\n{text}"
                    );
                    agreeing += usize::from(!is_open(line));
                    differing += usize::from(a != b);
                    if a != b && a.starts_with('b') {
                        break;
                    }
                }
            }
        }
    }
    println!("{agreeing} events at proved lines agree, and {differing} at other lines differ");
    assert!(
        agreeing as u64 > 40 * count && differing as u64 > 2 * count,
        "{agreeing} and {differing}"
    );
}

#[test]
fn a_header_declares_the_secrets_of_another_file() {
    let project = Project::new(&[
        (
            "keys.h",
            "//@ secret key;\nint mix(const char *key);\n//@ secret nothing;\nint other(int key);\n",
        ),
        (
            "mix.c",
            "int first(const char *);\nint mix(const char *key) { return first(key + 1); }\n",
        ),
        (
            "first.c",
            "#include \"keys.h\"\nint first(const char *p) {\n    char byte = *p;\n    return byte ? 1 : 0;\n}\nint plain(int x) { return x ? 1 : 0; }\n",
        ),
    ]);
    let (status, output) = run(&project, "check");
    assert_eq!(status, 1);
    for words in [
        "the branch on `byte` depends on the secret `key`",
        "`byte` gets the secret here",
        "`nothing` names nothing here",
    ] {
        assert!(output.contains(words), "{output}");
    }
    let checks = crate::ambit().check(&project.path("")).unwrap().checks;
    assert!(
        !checks
            .iter()
            .any(|it| it.kind == "secret-flow" && it.function == "plain")
    );
}
