//! Programs with declared contracts, of which some are true and some are off by a little.
//!
//! Each clause has a twin in C: a call of `holds` with the clause's line, which ends a run where it is false.
//! Buffers have just the size that a call says, so the sanitizer sees any access past what was required.

use fastrand::Rng;

/// `#` and a letter stand for a choice, which is the same throughout a piece. `@` is the piece's first line.
const CHOICES: &[(&str, &[&str])] = &[
    ("#k", &["1", "2", "3", "4", "8"]),
    ("#j", &["0", "1", "2", "3", "7"]),
    ("#e", &["0", "0", "0", "1", "-1"]),
    ("#f", &["0", "0", "0", "1", "-1"]),
    ("#l", &["<", "<", "<", "<="]),
    ("#g", &[">=", ">=", ">", "!="]),
    ("#s", &["1", "2", "3"]),
    (
        "#t",
        &["unsigned long", "unsigned", "long", "int", "unsigned char"],
    ),
    (
        "#c",
        &["a & 1", "a > 3", "input() > 2", "n > 4", "sum == 0"],
    ),
];

/// What a function does with `n` bytes at `p`. Each may move both.
const WALKS: &[&[&str]] = &[
    &[
        "while (n #g #k) {",
        "n -= #k;",
        "sum += p[#k - 1 + #e];",
        "p += #k + #f;",
        "}",
    ],
    &["while (n--) {", "sum += *p++;", "}", "return sum;"],
    &[
        "if (n < #j + #k + #e) {",
        "return 1;",
        "}",
        "sum += p[#j];",
        "p += #k;",
        "n -= #k;",
    ],
    &[
        "if (n #l 1) {",
        "return 2;",
        "}",
        "#t size = *p & 7;",
        "if (size > n - 1 + #e) {",
        "return 3;",
        "}",
        "sum += p[size];",
        "p += size + 1;",
        "n -= size + 1 + #f;",
    ],
    &[
        "#t blocks = n / #k;",
        "n -= blocks * #k;",
        "while (blocks-- > #e) {",
        "sum += p[#k - 1];",
        "p += #k;",
        "}",
    ],
    &[
        "#t blocks = (n + #e) >> #s;",
        "if (blocks) {",
        "do {",
        "sum += p[#j];",
        "p += 1 << #s;",
        "n -= 1 << #s;",
        "} while (--blocks);",
        "}",
    ],
    &[
        "if (n >= 4 + #e) {",
        "while ((unsigned long)p & (2 * #k - 1)) {",
        "sum += *p++;",
        "n--;",
        "}",
        "sum += *p;",
        "}",
    ],
    &[
        "while (n >= 6) {",
        "#t rounds = 3 + #e;",
        "n -= 6;",
        "do {",
        "sum += p[1 + #f];",
        "p += 2;",
        "} while (--rounds);",
        "}",
    ],
    &[
        "const unsigned char *end = p + n;",
        "while (p #l end) {",
        "if (*p & 1) {",
        "if (end - p #l #k) {",
        "return 4;",
        "}",
        "p += #k - 1 + #e;",
        "}",
        "sum += *p++;",
        "}",
        "return sum;",
    ],
    &[
        "for (#t i = 0; i + #j #l n; i += #k) {",
        "sum += p[i + #j + #e];",
        "}",
    ],
    &[
        "#t i = n & ~(#t)(#k - 1), rest = n % #k;",
        "if (rest > #j) {",
        "sum += p[i + #j + #e];",
        "}",
    ],
    &[
        "#t at = a;",
        "if (at > n || #k > n - at + #e) {",
        "return 5;",
        "}",
        "sum += p[at + #k - 1];",
    ],
    &[
        "if (n < 4) {",
        "if (n #l (a + 7) >> 3 || a < 1) {",
        "return 6;",
        "}",
        "}",
        "if (a > 8 * #s - #k && a < 32) {",
        "sum += p[#s];",
        "}",
    ],
    &[
        "unsigned char own[4] = {0};",
        "const unsigned char *from = p;",
        "#t room = n;",
        "if (#c) {",
        "from = own;",
        "room = 4 + #e;",
        "}",
        "if (#j #l room) {",
        "sum += from[#j];",
        "}",
    ],
    &[
        "unsigned char *old = calloc(4, 1), *at = old;",
        "#t room = 4;",
        "if (!old) {",
        "return 7;",
        "}",
        "if (#c) {",
        "at = calloc(n + 1, 1);",
        "room = n + 1 + #e;",
        "free(old);",
        "if (!at || #f) {",
        "at = old;",
        "}",
        "}",
        "if (#j #l room) {",
        "sum += at[#j];",
        "}",
        "free(at);",
    ],
    &[
        "#t eaten = eat$(p, n);",
        "if (eaten #l 1) {",
        "return 8;",
        "}",
        "sum += p[eaten - 1 + #e];",
        "p += eaten;",
        "n -= eaten;",
    ],
    &[
        "#t i = 0, left = n; holds(i + left == n + #e, __FILE__, @ + 1);",
        "/*@ loop invariant i + left == n + #e; */",
        "while (left > #j) {",
        "sum += p[i + #j];",
        "i += 1 + (sum & 1) * #f; left--; holds((__int128)i + left == (__int128)n + #e, __FILE__, @ + 1);",
        "}",
    ],
    &[
        "/*@ assert n + a #l 40 || a > 20 + #e; */ holds((__int128)n + a #l 40 || a > 20 + #e, __FILE__, @);",
    ],
];

const SCOPE: &[&str] = &[
    "/*@ requires \\valid_read(p + (0 .. n - 1)); ensures \\result #l n + 1 + #e; */",
    "static unsigned long eat$(const unsigned char *p, unsigned long n) {",
    "unsigned long size = n < 1 ? 0 : (*p & 3) + 1 > n + #f ? n : (*p & 3) + 1;",
    "holds(size #l (__int128)n + 1 + #e, __FILE__, @);",
    "return size;",
    "}",
];

const RECORDS: &[&str] = &[
    "struct stack$ { int top, other; int items[4]; };",
    "/*@ type invariant in_range$(struct stack$ s) = 0 <= s.top <= 4; */",
    "static void push$(struct stack$ *s, int a) {",
    "if (s->top #l 4 && a > #j) {",
    "s->items[s->top++] = a;",
    "} else if (s->top > #e) {",
    "s->other = s->items[--s->top];",
    "}",
    "holds(0 <= s->top && s->top <= 4, __FILE__, __LINE__); }",
];

const FRAMES: &[&str] = &[
    "/*@ requires \\valid(p + (0 .. 7)); assigns p[0 .. #j]; ensures p[0] == \\old(p[0]) + #k; */",
    "static void bump$(int *p, int *q) {",
    "int first = p[0], last = p[#j + 1];",
    "p[0] += #k; if (#e) *q = 5; p[#j + #f * #f] |= 2 * #j;",
    "holds(p[0] == first + #k && p[#j + 1] == last, __FILE__, @);",
    "}",
];

const RANGES: &[&str] = &[
    "/*@ requires \\valid_read(p + (0 .. n - 1)); requires \\forall integer k; 0 <= k < n ==> p[k] #l 4; */",
    "static int weigh$(const unsigned char *p, unsigned long n, int a) {",
    "static const int weights[4] = {1, 2, 3, 4};",
    "return a >= 0 && a + #e #l n ? weights[p[a]] : 0;",
    "}",
    "static int validate$(unsigned char *p, unsigned long n, int a) {",
    "for (unsigned long i = #e * #e; i + #f #l n; i++) {",
    "if (p[i] > 3 + #f) {",
    "return 0;",
    "}",
    "}",
    "int all = 1; for (unsigned long i = 0; i < n; i++) all &= p[i] #l 4;",
    "holds(all, __FILE__, __LINE__); return weigh$(p, n, a);",
    "}",
];

const ENTRY: &[&str] = &[
    "int run$(int a, int b) {",
    "unsigned long n = b & 15, skip = input() & 3;",
    "unsigned char *all = calloc(n + skip, 1);",
    "int cells[9] = {0}, sum = 0;",
    "struct stack$ stack = {0};",
    "if (!all) {",
    "return 0;",
    "}",
    "for (unsigned long i = 0; i < n + skip; i++) {",
    "all[i] = input() & (a & 1 ? 3 : 7);",
    "}",
    "sum += walk$_0(all + skip, n, a) & 7;",
    "sum += walk$_1(all + skip, n, a) & 7;",
    "holds(n + #e * (a & 1) <= n, __FILE__, __LINE__); sum += walk$_2(all + skip, n + #e * (a & 1), a) & 7;",
    "sum += validate$(all + skip, n, a) & 7;",
    "for (int i = 0; i < (a & 7); i++) {",
    "push$(&stack, input());",
    "}",
    "bump$(cells, cells + (b & 7));",
    "free(all);",
    "return sum + stack.top + cells[0];",
    "}",
];

struct Writer {
    random: Rng,
    seed: u64,
    text: String,
}

pub(super) fn generate(seed: u64) -> String {
    let text = "int input(void);\nvoid *calloc(unsigned long, unsigned long), free(void *);\n/*@ assigns \\nothing; */ void holds(int, const char *, int);\n";
    let mut writer = Writer {
        random: Rng::with_seed(seed),
        seed,
        text: text.to_owned(),
    };
    [SCOPE, RECORDS, FRAMES, RANGES]
        .into_iter()
        .for_each(|it| writer.piece(it));
    for index in 0..3 {
        // Without `static`, what the callers pass has no part in a proof.
        let heading = format!(
            "{}int walk$_{index}(const unsigned char *p, unsigned long n, int a) {{",
            if writer.random.bool() { "static " } else { "" }
        );
        writer.piece(&[
            "/*@ requires \\valid_read(p + (0 .. n - 1)); */",
            &heading,
            "unsigned sum = 0;",
        ]);
        for _ in 0..writer.random.usize(1..4) {
            let walk = WALKS[writer.random.usize(..WALKS.len())];
            writer.piece(&["{"]);
            writer.piece(walk);
            writer.piece(&["}"]);
        }
        writer.piece(&["return sum;", "}"]);
    }
    writer.piece(ENTRY);
    writer.text
}

impl Writer {
    fn piece(&mut self, lines: &[&str]) {
        let first = (self.text.lines().count() + 1).to_string();
        let mut piece = lines
            .join("\n")
            .replace('$', &self.seed.to_string())
            .replace(", @", &format!(", {first}"));
        for (hole, choices) in CHOICES {
            let choice = choices[self.random.usize(..choices.len())];
            piece = piece.replace(
                hole,
                &if choice == "-1" {
                    "(-1)".to_owned()
                } else {
                    choice.to_owned()
                },
            );
        }
        self.text += &(piece + "\n");
    }
}
