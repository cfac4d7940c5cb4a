//! The words of annotations that Ambit reads.

pub(super) const CLAUSES: [(&str, &str); 17] = [
    (
        "requires",
        "What each call must meet. The body may rely on it.",
    ),
    (
        "ensures",
        "What holds when the function returns. The body is checked against it, and callers rely on it.",
    ),
    (
        "assigns",
        "All that the function may write, but for memory of its own.",
    ),
    (
        "frees",
        "The pointers that it may free, beside what it `assigns`.",
    ),
    (
        "assert",
        "What holds here. It is checked, and never relied on.",
    ),
    (
        "loop invariant",
        "What holds at the start of each round. It is checked, and then relied on.",
    ),
    (
        "loop variant",
        "A number that each round lowers, and that is never below 0.",
    ),
    ("loop assigns", "All that the loop may write."),
    ("loop unroll", "How many rounds are analyzed one by one."),
    (
        "type invariant",
        "What holds of each such struct whenever a function takes it or hands it on.",
    ),
    (
        "global invariant",
        "What holds of some globals at the start, and between the calls that use them.",
    ),
    ("predicate", "A name for a condition."),
    ("logic", "A name for a number."),
    (
        "behavior",
        "Clauses that hold only where its `assumes` does.",
    ),
    ("assumes", "The calls that a `behavior` is about."),
    (
        "secret",
        "What must not decide a branch, an address, a division or an output. For a pointer, what it points to.",
    ),
    (
        "public",
        "What may be known from here on, though it comes from a secret.",
    ),
];

pub(super) const TERMS: [(&str, &str); 18] = [
    ("\\result", "The value that the function returns."),
    (
        "\\old",
        "`\\old(x)` is what `x` was when the function started.",
    ),
    ("\\null", "The null pointer."),
    ("\\nothing", "No memory at all."),
    ("\\true", "A condition that always holds."),
    ("\\false", "A condition that never holds."),
    (
        "\\valid",
        "`\\valid(p + (0 .. n - 1))`: those elements exist, and may be read and written.",
    ),
    (
        "\\valid_read",
        "`\\valid_read(p + (0 .. n - 1))`: those elements exist, and may be read.",
    ),
    (
        "\\initialized",
        "`\\initialized(p + (0 .. n - 1))`: those elements have values.",
    ),
    (
        "\\separated",
        "`\\separated(p + (0 .. n - 1), q)`: the two do not overlap.",
    ),
    (
        "\\freeable",
        "`\\freeable(p)`: `p` is the start of a living allocation.",
    ),
    (
        "\\forall",
        "`\\forall integer k; 0 <= k < n ==> p[k] < 10`: it holds for each `k` in the range.",
    ),
    ("\\min", "The smaller of two numbers."),
    ("\\max", "The larger of two numbers."),
    ("\\abs", "A number without its sign."),
    (
        "valid_string",
        "A string with its terminator, which may be written.",
    ),
    ("valid_read_string", "A string with its terminator."),
    ("integer", "The type of whole numbers without limits."),
];

/// For a keyword, with the word before it, or for the name of a term.
pub(crate) fn meaning(
    before: &str,
    word: &str,
    after: &str,
) -> Option<(&'static str, &'static str)> {
    let spellings = [
        format!("{before} {word}"),
        format!("{word} {after}"),
        word.to_owned(),
    ];
    spellings
        .iter()
        .find_map(|own| CLAUSES.into_iter().chain(TERMS).find(|it| it.0 == own))
}
