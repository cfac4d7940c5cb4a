//! What hovers say of functions, calls and structs.

use ambit_harness::client::modern;
use expect_test::expect;

use crate::protocol::Editor;

#[test]
fn a_hover_shows_conditions_and_cases_in_the_words_of_the_source() {
    let text = "int key(void) __attribute__((const));
int parse(int *out, int wanted) {
    int k = key();
    if (!wanted || k < 48 || k > 57)
        return -1;
    *out = k - 48;
    return 0;
}
int add(int m, int n) { if (n <= 0) return m; return add(m + 1, n - 1); }
";
    let mut editor = Editor::open(text, modern());
    expect![[r#"
        `parse`: proved

        It requires that
        - `out ≠ NULL` when `wanted`
        - `out` points to one writable `int`
        - `out` is not dangling

        Its result is in [-1, 0]

        By cases:
        - `returns 0 ⇒ wanted ≠ 0, *out ∈ [0, 9]`

        It may write `*out`
        -----
        `add`: 1 line not proved

        It requires that
        - `m ≤ INT32_MAX - 1`

        Its result is at least `m`

        By cases:
        - `n ≤ 0, result = m`
        - `n ≥ 1, result = m + n`

        It writes nothing"#]]
    .assert_eq(&[editor.hover(1, 5), editor.hover(8, 5)].join("\n-----\n"));
}

#[test]
fn a_hover_claims_no_more_than_the_cases_show() {
    let text = "int one(int x, int y) { if (x > 5) return 1; return (y & 1) * 2; }
char *two(char *p, int c) { if (c) return 0; return p + 1; }
int three(int *out, int x) { if (x) return 1; *(char *)out = 3; return 0; }
";
    let mut editor = Editor::open(text, modern());
    let hovers = [(0, 5), (1, 7), (2, 5)].map(|(line, column)| editor.hover(line, column));
    assert!(hovers[0].contains("returns ∈ [0, 2], x ≤ 5"), "{hovers:?}");
    assert!(hovers[1].contains("points to, or null"), "{hovers:?}");
    assert!(
        hovers[2].contains("out has been written through"),
        "{hovers:?}"
    );
}

/// Too long to wait for, with a hint in its last function that only the callee gives.

#[test]
fn a_hover_shows_the_targets_of_a_call_and_the_invariant_of_a_struct() {
    let text = "struct sink { char *next, *limit; };
static void emit(struct sink *s) { if (s->next < s->limit) *s->next++ = 0; }
void pad(struct sink *s, int n) { while (n-- > 0) emit(s); }
void grow(struct sink *s) { pad(s, 9); s->limit += 8; }
static int inc(int x) { return x + 1; }
static int dec(int x) { return x - 1; }
static int (*table[])(int) = { inc, dec };
int run(int k) { return table[k & 1](3); }
";
    let mut editor = Editor::open(text, modern());
    expect![[r#"
        Functions that take this struct require that
        - `next` has room up to `limit`, which is not proved after `grow`
        -----
        `s->next` can be null

        Functions that take this struct require that
        - `next` has room up to `limit`, which is not proved after `grow`

        **requires** (null-dereference): holds where callers ensure that `s ≠ NULL`

        **requires** (dangling-pointer): holds where callers ensure that `s` is not dangling

        **requires** (out-of-bounds): holds where callers ensure that `s` points to one `struct sink`
        -----
        `table[k & 1]` points to the start of `dec` or `inc`, and is not null

        It calls one of `dec`, `inc`

        **safe** (out-of-bounds): index `k & 1` is in [0, 1], and `table` has 2 elements

        **safe** (null-dereference): `table[k & 1]` is not null"#]]
    .assert_eq(
        &[
            editor.hover(2, 17),
            editor.hover(1, 43),
            editor.hover(7, 26),
        ]
        .join("\n-----\n"),
    );
}

#[test]
fn a_hover_says_who_writes_a_shared_variable_and_where_a_function_runs() {
    let text = "#include <pthread.h>
static pthread_mutex_t lock;
static int total;
static void add(void) { total = 1; }
static void *work(void *it) { pthread_mutex_lock(&lock); add(); pthread_mutex_unlock(&lock); return it; }
int main(void) { pthread_t it; pthread_create(&it, 0, work, 0); work(0); }
";
    let mut editor = Editor::open(text, modern());
    let (variable, function) = (editor.hover(3, 25), editor.hover(3, 13));
    let writers = "Written by the main thread and the thread `work`. Guarded by `lock`";
    assert!(variable.contains(writers), "{variable}");
    let place = "Runs in the main thread and the thread `work`\n\nCalled with `lock` held";
    assert!(function.contains(place), "{function}");
}
