//! Functions that are one long chain of like parts, as in parsers of options, scanners and dispatch tables.

pub struct Chain {
    pub name: &'static str,
    /// How many parts the smaller of two inputs has.
    pub parts: usize,
    pub text: fn(usize) -> String,
}

pub const CHAINS: [Chain; 6] = [
    Chain {
        name: "`strcmp` options that set members",
        parts: 100,
        text: member_options,
    },
    Chain {
        name: "`strcmp` options that set globals",
        parts: 100,
        text: global_options,
    },
    Chain {
        name: "`goto` states over a buffer",
        parts: 200,
        text: buffer_scanner,
    },
    Chain {
        name: "`goto` states over a string",
        parts: 200,
        text: string_scanner,
    },
    Chain {
        name: "`switch` states",
        parts: 200,
        text: switch_scanner,
    },
    Chain {
        name: "table entries",
        parts: 500,
        text: table,
    },
];

fn each(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(|it| part(it) + "\n").collect()
}

/// A state's letter, the next state and a far one. The far edges give the loops many entries, and nest them deeply.
fn edges(state: usize, count: usize) -> [usize; 3] {
    [
        97 + state % 26,
        (state + 1) % count,
        (state * 7 + 3) % count,
    ]
}

fn member_options(count: usize) -> String {
    let members = each(count, |it| format!("int o{it};"));
    let tests = each(count, |it| {
        let action = match it % 4 {
            0 => format!("{{ if (++i == argc) return -1; c->o{it} = atoi(argv[i]); }}"),
            _ => format!("c->o{it} = 1;"),
        };
        format!("if (!strcmp(a, \"--option-{it}\")) {action} else")
    });
    format!(
        "#include <stdlib.h>\n#include <string.h>\nstruct config {{ {members} }};
         int parse(struct config *c, int argc, char **argv) {{
             for (int i = 1; i < argc; i++) {{ const char *a = argv[i]; {tests} return i; }}
             return 0;
         }}"
    )
}

fn global_options(count: usize) -> String {
    let globals = each(count, |it| format!("int o{it};"));
    let tests = each(count, |it| {
        format!("if (!strcmp(argv[i], \"--option-{it}\")) o{it} = 1; else")
    });
    format!(
        "#include <string.h>\n{globals}
         int main(int argc, char **argv) {{ for (int i = 1; i < argc; i++) {{ {tests} return 1; }} return 0; }}"
    )
}

fn buffer_scanner(count: usize) -> String {
    let states = each(count, |it| {
        let ([letter, next, far], digit) = (edges(it, count), 48 + it % 10);
        format!(
            "s{it}: if (p >= end) return {it}; c = *p++; length++;
             if (c == {letter}) goto s{next}; if (c < {digit}) goto s{far}; if (c == 32) goto s0; return -length;"
        )
    });
    format!(
        "int scan(const unsigned char *p, const unsigned char *end) {{ int length = 0, c; {states} }}"
    )
}

fn string_scanner(count: usize) -> String {
    let states = each(count, |it| {
        let ([letter, next, far], back) = (edges(it, count), it / 2);
        format!(
            "s{it}: switch (s[i++]) {{
             case {letter}: goto s{next}; case 48: goto s{far}; case 0: return {it}; default: goto s{back}; }}"
        )
    });
    format!("int scan(const char *s) {{ int i = 0; {states} }}")
}

fn switch_scanner(count: usize) -> String {
    let states = each(count, |it| {
        let [letter, next, far] = edges(it, count);
        format!(
            "case {it}: if (s[i] == {letter}) state = {next}; else {{ state = {far}; count++; }} break;"
        )
    });
    format!(
        "int scan(const char *s, int n) {{
             int state = 0, count = 0;
             for (int i = 0; i < n; i++) switch (state) {{ {states} }}
             return count;
         }}"
    )
}

fn table(count: usize) -> String {
    let handlers = each(count, |it| {
        format!("static int h{it}(int x) {{ return x % {}; }}", it + 2)
    });
    let entries = each(count, |it| format!("{{ \"c{it}\", h{it}, {} }},", it % 5));
    format!(
        "#include <string.h>\n{handlers}
         static const struct {{ const char *name; int (*run)(int); int arity; }} table[] = {{ {entries} }};
         int run(const char *name, int x) {{
             for (unsigned i = 0; i < sizeof table / sizeof *table; i++)
                 if (!strcmp(name, table[i].name)) return table[i].run(x) + table[i].arity;
             return -1;
         }}"
    )
}
