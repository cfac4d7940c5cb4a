//! The templates in `tests/templates.txt`, against all of their real runs.
//!
//! No update of the snapshot can bless a wrong result, since the runs are checked first. The snapshot holds
//! how precise each template is, so that a change in either direction is seen.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::process::Command;

use ambit_harness::command::{Value, output_of};
use ambit_harness::corpus::repository;

use crate::{Project, ambit};

const RANGES: [(i32, i32); 13] = [
    (0, 0),
    (1, 1),
    (3, 3),
    (4, 4),
    (0, 3),
    (0, 4),
    (1, 4),
    (2, 3),
    (2, 5),
    (4, 8),
    (-1, 3),
    (-3, -1),
    (-4, 0),
];
const TRIALS: usize = 30;
const OBSERVED: [&str; 3] = ["r", "s", "t"];

const PRELUDE: &str = "typedef __SIZE_TYPE__ size_t;
void *malloc(size_t), *calloc(size_t, size_t), free(void *), *memset(void *, int, size_t), reach_error(void);
void *memcpy(void *, const void *, size_t); int memcmp(const void *, const void *, size_t);
size_t strlen(const char *), strnlen(const char *, size_t); char *strcpy(char *, const char *);
int global = 1; struct flags { unsigned x : 3, y : 3; };
void fill(char *p, int n) { for (int i = 0; i < n; i++) p[i] = 1; }
int any_set(const char *p, int n) { int any = 0; for (int i = 0; i < n; i++) any |= p[i]; return any; }
int at(const int *p, int i) { return p[i]; }
int around(int *p, int i, int x) { *p = 5; p[i] = x; return *p; }
void copy(char *p, const char *q, size_t n) { memcpy(p, q, n); }
void shift(char *p, size_t n) { memcpy(p + 3, p, n); }
int second(struct flags *p) { return p->y; }
void release(void *p) { free(p); }
";

/// Prints for a trial how many runs pass and how many fail, and the extremes of each observed value.
const RUNNER: &str = r#"int printf(const char *, ...), failed;
long long r, s, t, none = 1LL << 62;
void reach_error(void) { failed = 1; }
void try(void (*run)(int, int, int), int a0, int a1, int b0, int b1, int c0, int c1) {
    long long counts[2] = {0}, low[3] = {none, none, none}, high[3] = {-none, -none, -none};
    for (int a = a0; a <= a1; a++) for (int b = b0; b <= b1; b++) for (int c = c0; c <= c1; c++) {
        failed = 0, r = s = t = none, run(a, b, c), counts[failed]++;
        long long seen[] = {r, s, t};
        for (int i = 0; i < 3; i++) if (!failed && seen[i] != none) {
            if (seen[i] < low[i]) low[i] = seen[i];
            if (seen[i] > high[i]) high[i] = seen[i];
        }
    }
    printf("%lld %lld", counts[0], counts[1]);
    for (int i = 0; i < 3; i++) printf(" %lld %lld", low[i], high[i]);
    printf("\n");
}
"#;

struct Template {
    fails: String,
    body: String,
    trials: BTreeSet<[(i32, i32); 3]>,
}

#[derive(Default)]
struct Line {
    verdicts: Vec<String>,
    values: Vec<Value>,
}

#[test]
fn templates_agree_with_all_of_their_runs() {
    let (templates, project) = (templates(), Project::new(&[]));
    let (text, runs) = (source(&templates), run(&templates, &project));
    let path = project.write("all.c", &text);
    let (mut scores, mut wrong) = (vec![String::new(); templates.len()], Vec::new());
    for refine in [
        "refine=[]",
        r#"refine=["unroll","guided","elaborate","slr","guards"]"#,
    ] {
        let ambit = ambit().with(["--set", refine]);
        let (checked, shown) = (ambit.check(&path).unwrap(), ambit.show(&path).unwrap());
        assert!(checked.problems.is_empty(), "{:?}", checked.problems[0]);
        let mut lines: Vec<Line> = Vec::new();
        lines.resize_with(text.lines().count() + 1, Line::default);
        checked
            .checks
            .into_iter()
            // No run of a trial shows a leak, and many templates free nothing.
            .filter(|it| it.kind != "leak")
            .for_each(|it| lines[it.line].verdicts.push(it.verdict));
        shown
            .values
            .into_iter()
            .for_each(|it| lines[it.line].values.push(it));
        assert!(!lines[..=PRELUDE.lines().count()].iter().any(Line::is_open));
        let (mut line, mut runs) = (PRELUDE.lines().count() + 1, runs.iter());
        for (template, score) in templates.iter().zip(&mut scores) {
            *score += &score_of(template, &lines[line..], &mut runs, &mut wrong);
            line += 1 + 2 * template.trials.len();
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    let rows: String = templates
        .iter()
        .zip(scores)
        .map(|(it, score)| format!("{score}{}\n", it.body))
        .collect();
    let heading = "Without refinements and with them: the trials that are proved, errors and warnings, the same \
        through a call,\nand the bits by which ranges are wider than the runs.\n\n";
    expect_test::expect_file![repository().join("tests/templates.scores")]
        .assert_eq(&(heading.to_owned() + &rows));
}

/// Holds a template's verdicts and ranges against its runs. Its callee is the first of the lines.
fn score_of<'a>(
    template: &Template,
    lines: &[Line],
    runs: &mut impl Iterator<Item = &'a Vec<i128>>,
    wrong: &mut Vec<String>,
) -> String {
    let (mut counts, mut excess) = ([0; 6], 0);
    for ((ranges, run), pair) in template.trials.iter().zip(runs).zip(lines[1..].chunks(2)) {
        let mut expect = |holds: bool, what: &str| {
            wrong.extend(
                (!holds).then(|| format!("a false {what} in {} with {ranges:?}", template.body)),
            )
        };
        for ((line, counts), is_call) in pair.iter().zip(counts.chunks_mut(3)).zip([false, true]) {
            let is_proved = !(line.is_open() || (is_call && lines[0].is_open()));
            expect(!is_proved || run[1] == 0, "proof");
            expect(!line.has("error") || run[1] > 0, "error");
            let outcomes = [is_proved, line.has("error"), line.has("warning")];
            counts
                .iter_mut()
                .zip(outcomes)
                .for_each(|(it, is)| *it += usize::from(is));
        }
        for (name, real) in OBSERVED.into_iter().zip(run[2..].chunks(2)) {
            let writes = pair[0].values.iter().filter(|it| it.name == name);
            let bounds: Vec<i128> = writes
                .flat_map(|it| [&it.min, &it.max])
                .flatten()
                .map(|it| it.parse().unwrap())
                .collect();
            let (low, high) = (
                *bounds.iter().min().unwrap_or(&1),
                *bounds.iter().max().unwrap_or(&0),
            );
            expect(
                real[0] > real[1] || (low <= real[0] && real[1] <= high),
                "range",
            );
            excess += (high - low + 2 - (real[1] - real[0] + 1).max(0))
                .max(1)
                .ilog2();
        }
    }
    format!(
        "{}{excess:4} | ",
        counts.map(|it| format!("{it:2} ")).concat()
    )
}

impl Line {
    fn has(&self, verdict: &str) -> bool {
        self.verdicts.iter().any(|it| it == verdict)
    }

    fn is_open(&self) -> bool {
        ["unknown", "warning", "error"]
            .iter()
            .any(|it| self.has(it))
    }
}

fn templates() -> Vec<Template> {
    let text = std::fs::read_to_string(repository().join("tests/templates.txt")).unwrap();
    let group = regex::Regex::new(r"@\{([^}]*)\}").unwrap();
    let mut templates = Vec::new();
    for line in text
        .lines()
        .filter(|it| !it.is_empty() && !it.starts_with('#'))
    {
        for index in 0..group
            .captures(line)
            .map_or(1, |it| it[1].split(',').count())
        {
            let line = group.replace_all(line, |it: &regex::Captures| {
                it[1].split(',').nth(index).unwrap().to_owned()
            });
            let (fails, body) = line.split_once(" ;; ").unwrap();
            let is_used = ["a", "b", "c"].map(|name| {
                body.split(|it: char| !it.is_alphanumeric())
                    .any(|it| it == name)
            });
            let (mut random, mut trials) = (fastrand::Rng::with_seed(1), BTreeSet::new());
            for _ in 0..200 {
                let ranges = is_used.map(|is_used| {
                    if is_used {
                        random.choice(RANGES).unwrap()
                    } else {
                        (0, 0)
                    }
                });
                trials.extend((trials.len() < TRIALS).then_some(ranges));
            }
            templates.push(Template {
                fails: fails.to_owned(),
                body: body.to_owned(),
                trials,
            });
        }
    }
    templates
}

/// For each template a callee, and for each trial a line with its body and a line that calls it.
fn source(templates: &[Template]) -> String {
    let mut text = PRELUDE.to_owned();
    for (index, Template { body, trials, .. }) in templates.iter().enumerate() {
        let body = format!("long long r, s, t; {body}");
        writeln!(text, "void callee{index}(int a, int b, int c) {{ {body} }}").unwrap();
        for (trial, [(a0, a1), (b0, b1), (c0, c1)]) in trials.iter().enumerate() {
            let start = format!(
                "{index}_{trial}(void) {{ int input(void), a = input(), b = input(), c = input(); \
                 if (a < {a0} || a > {a1} || b < {b0} || b > {b1} || c < {c0} || c > {c1}) return;"
            );
            writeln!(
                text,
                "void own{start} {body} }}\nvoid caller{start} callee{index}(a, b, c); }}"
            )
            .unwrap();
        }
    }
    text
}

fn run(templates: &[Template], project: &Project) -> Vec<Vec<i128>> {
    let (mut text, mut calls) = (format!("{PRELUDE}{RUNNER}"), String::new());
    for (
        index,
        Template {
            fails,
            body,
            trials,
        },
    ) in templates.iter().enumerate()
    {
        let test = format!("if ({fails}) {{ failed = 1; return; }}");
        writeln!(
            text,
            "void run{index}(int a, int b, int c) {{ {test} {body} }}"
        )
        .unwrap();
        for [(a0, a1), (b0, b1), (c0, c1)] in trials {
            writeln!(
                calls,
                "try(run{index}, {a0}, {a1}, {b0}, {b1}, {c0}, {c1});"
            )
            .unwrap();
        }
    }
    let (source, program) = (
        project.write("run.c", format!("{text}int main(void) {{\n{calls}}}\n")),
        project.path("run"),
    );
    output_of(
        Command::new("gcc")
            .arg("-w")
            .arg(source)
            .arg("-o")
            .arg(&program),
    )
    .unwrap();
    let printed = output_of(&mut Command::new(program)).unwrap();
    printed
        .lines()
        .map(|line| line.split(' ').map(|it| it.parse().unwrap()).collect())
        .collect()
}
