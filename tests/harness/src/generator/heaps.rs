//! Closed programs on lists and trees, for the shape analysis. Each line is one step, and a few steps are wrong.
//!
//! In a template, `$` is a list's variable, `%` is the other one, and `«a|b»` is a choice whose later forms are rare.

const PRELUDE: &str = "\
void *malloc(unsigned long), *calloc(unsigned long, unsigned long), free(void *), _exit(int) __attribute__((noreturn));
int next(void);
struct node { struct node *next, *prev; int *data; int key; };
static struct node *make(void) {
struct node *n = calloc(1, sizeof *n);
if (!n) _exit(0);
n->key = next();
return n;
}
";

/// The functions and the steps for one kind of structure, and what takes one apart.
struct Structure {
    definitions: &'static str,
    steps: &'static [&'static str],
    destroy: &'static str,
}

const FREE_LIST: &str = "while (««$|$ && $->next»|$ && next()») {\nt = $->next;\n«free($->data);|»\nfree($);\n$ = «t|$->next»;\n}";

const STRUCTURES: [Structure; 4] = [
    Structure {
        definitions: "",
        steps: &[
            "while (next()) {\nt = make();\nt->next = «$|%|0»;\n$ = t;\n}",
            "for (i = 0; i < 3; i++) {\nt = make();\nt->next = $;\n$ = t;\n}",
            "for (t = $; t; t = t->next) {\n«if (!t->data)|» t->data = malloc(4);\n}",
            "for (u = 0; $; $ = t) {\nt = $->next;\n$->next = «u|0»;\nu = $;\n}\n$ = u;",
            "if («$|1») {\nt = $;\n$ = t->next;\nt->next = %;\n% = t;\n}",
            "for (link = &$; *link; ) {\nt = *link;\nif (next()) link = &t->next; else {\n«*link = t->next;|*link = 0;|link = &t->next;»\nfree(t->data);\nfree(t);\n}\n}",
            "for (link = &$; *link; link = &(*link)->next) {}\n*link = %;\n«% = 0;|»",
            "for (t = $; t && next(); t = t->next) {}\nif («t|$») {\nu = make();\nu->next = «t->next|0»;\nt->next = u;\n}",
            "for (i = 0, t = $; t; t = t->next) i++;\nfor (t = $; i «>|>=» 0; i--) {\nt = t->next;\n}",
            "if ($ && «$->next|1») {\n$->next->key = 1;\n}",
        ],
        destroy: FREE_LIST,
    },
    Structure {
        definitions: "",
        steps: &[
            "while (next()) {\nt = make();\nt->next = $;\n«if ($) $->prev = t;|$->prev = t;|»\n$ = t;\n}",
            "for (t = $; t && next(); t = t->next) {}\nif (t) {\nif (t->prev) t->prev->next = t->next; else $ = t->next;\n«if (t->next) t->next->prev = t->prev;|»\nfree(t);\n}",
            "for (t = $; t && t->next; t = t->next) {}\nfor (; t; t = t->prev) {\nt->key = 0;\n}",
            "for (t = $; t && t->next; t = t->next) {}\nif («t && t->prev|t») {\nt->prev->next = 0;\nfree(t);\n}",
            "for (t = $; t; t = u) {\nu = t->next;\nt->next = t->prev;\n«t->prev = u;|»\n$ = t;\n}",
        ],
        destroy: FREE_LIST,
    },
    Structure {
        definitions: "",
        steps: &[
            "if (!$) { $ = make(); $->next = $->prev = $; }\nwhile (next()) {\nt = make();\nt->next = $;\nt->prev = $->prev;\n«$->prev->next = t;|»\n«$->prev = t;|»\n}",
            "if ($ && «$->next != $|1») {\nt = $->next;\nt->next->prev = $;\n$->next = t->next;\nfree(t);\n}",
            "if ($) while (next()) {\n$ = $->«next|prev»;\n}",
        ],
        destroy: "if ($) {\nfor (t = $->next; t != $; t = u) {\nu = t->next;\nfree(t);\n}\n«free($);|»\n$ = 0;\n}",
    },
    Structure {
        definitions: "static struct node *insert(struct node *t) {\nif (!t) return make();\nif (next()) t->next = insert(«t->next|0»);\nelse t->prev = insert(«t->prev|t->next»);\nreturn t;\n}
static void destroy(struct node *t) {\nif (!t) return;\ndestroy(t->next);\n«destroy(t->prev);\nfree(t);|free(t);|free(t);\ndestroy(t->prev);»\n}\n",
        steps: &[
            "while (next()) {\n$ = insert($);\n}",
            "for (link = &$; *link; ) {\nif (next()) link = &(*link)->next; else link = &(*link)->prev;\n}\n*link = make();",
            "if ($ && «$->next|1») {\nt = $->next;\n$->next = «t->prev|0»;\nt->prev = $;\n$ = t;\n}",
            "if ($) {\ndestroy($->next);\n«$->next = 0;|»\n}",
        ],
        destroy: "destroy($);\n$ = 0;",
    },
];

/// One in so many choices takes a rare form.
const RARITY: usize = 9;

/// Its entry is `run`.
pub fn generate(seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let structure = &STRUCTURES[random.usize(..STRUCTURES.len())];
    let named = |step: &str, is_first: bool| {
        step.replace('$', if is_first { "a" } else { "b" })
            .replace('%', if is_first { "b" } else { "a" })
            + "\n"
    };
    let mut body = named(structure.steps[0], true);
    for _ in 0..random.usize(1..4) {
        body += &named(
            structure.steps[random.usize(..structure.steps.len())],
            random.usize(..4) > 0,
        );
    }
    let (globals, locals) = if random.usize(..4) == 0 {
        ("static struct node *a;\n", "")
    } else {
        ("", "*a = 0, ")
    };
    let [first, second] = [true, false].map(|it| named(structure.destroy, it));
    let mut text = format!(
        "{PRELUDE}{globals}{}void run(void) {{\nstruct node {locals}*b = 0, *t, *u, **link;\nint i;\n{body}{first}{second}a = 0;\n}}\n",
        structure.definitions
    );
    while let Some((start, end)) = text
        .find('»')
        .and_then(|end| Some((text[..end].rfind('«')?, end)))
    {
        let forms: Vec<&str> = text[start + '«'.len_utf8()..end].split('|').collect();
        let chosen = forms[if random.usize(..RARITY) == 0 {
            random.usize(1..forms.len())
        } else {
            0
        }]
        .to_owned();
        text.replace_range(start..end + '»'.len_utf8(), &chosen);
    }
    text
}
