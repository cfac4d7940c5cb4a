//! Programs about records: which members a store or a call changes, where a call through memory goes,
//! and which pointers are equal. A member is set, something happens, and it is read back.
//!
//! One cast anywhere changes what is known of a record everywhere, so a program has only a few of the
//! idioms. As in `memory.rs`, the only faults that it may have are those that the sanitizers surely trap.
//!
//! In a template, `@` is the seed, `«a|b»` is a choice, `$node` is any pointer to a node that is not
//! null, `$value` is any small number, and `$member` is one member of type `int` throughout.

mod buffers;
mod casts;
mod containers;
mod separation;
mod structures;

use super::Generator;

/// A way of using records, as templates.
pub(super) struct Idiom {
    definitions: &'static str,
    /// What the entry does first.
    setup: &'static str,
    /// Each becomes a block.
    uses: &'static [&'static str],
}

const DEFINITIONS: &str = "\
void *malloc(unsigned long), *calloc(unsigned long, unsigned long), *realloc(void *, unsigned long);
void *memset(void *, int, unsigned long), *memcpy(void *, const void *, unsigned long);
void free(void *), _exit(int) __attribute__((noreturn));
struct link@ { int mark; struct link@ *other; };
struct node@ { int key, count; short small; struct node@ *next, *peer; struct link@ link; int (*hook)(struct node@ *, int); };
struct vector@ { int *items; unsigned long count, room; };
struct cursor@ { unsigned char *at, *end; int written; };
struct owner@ { struct node@ first, *current; int total, *slot; void *context; struct vector@ *marks; struct cursor@ cursor; };
static struct node@ root@ = { 1, 2, .peer = &root@ };
static int level@ = 3;";

/// The static node must not keep the locals of an earlier call.
const SETUP: &str = "\
int spare = 4, *out = &spare, depth = 2;
unsigned char page[6] = { 0 }, *bytes = page;
struct node@ near = { 5, 6, .peer = &root@ }, far = { 7, 8, .next = &near, .peer = «&near|&far» };
struct owner@ owner = { { 9, 10, .next = &far, .peer = &far }, «&near|&owner.first», .slot = &spare }, *o = &owner;
struct node@ *n = «&near|&far|&root@», *m = «&near|&far|&owner.first»;
root@.next = 0;
root@.peer = &root@;";

const PARAMETERS: &str = ", struct node@ *n, struct node@ *m, struct owner@ *o, \
    int *out, unsigned char *bytes, int depth";

const NODES: &[&str] = &[
    "n",
    "n",
    "n",
    "m",
    "m",
    "n->peer",
    "o->current",
    "(&o->first)",
    "(&root@)",
];

const PLACES: &[&str] = &[
    "n->$member",
    "n->$member",
    "n->$member",
    "m->$member",
    "$node->$member",
    "$node->«key|count|small»",
    "«n|m»->link.mark",
    "«o->total|level@|*out»",
];

/// What every program does.
const USES: &[&str] = &[
    "$node->$member = $value;",
    "«n|m|o->current|n->peer|m->peer» = $node;",
    "*«out|o->slot» = $value;",
    "bytes[«0|1»] = $value;",
    "int same = $node «==|!=» $node;",
    "struct node@ *held = $node;\nm = held;\nint same = held == «m|n|m->peer»;",
    "int same = «out|o->slot» == &$node->$member;",
];

impl Generator {
    pub(super) fn has_records(&self) -> bool {
        !self.idioms.is_empty()
    }

    pub(super) fn record_scope(&mut self) {
        // Memory from a wrapper of `malloc` is taken to have one type.
        let converts = !self.one_in(4);
        let mut idioms: Vec<_> = structures::IDIOMS.iter().chain(buffers::IDIOMS).collect();
        match converts {
            true => idioms.extend(casts::IDIOMS),
            false => self.idioms.push(&structures::WRAPPER),
        }
        self.random.shuffle(&mut idioms);
        self.idioms.extend(&idioms[..self.random.usize(1..4)]);
        match self.random.u8(..6) {
            0 if converts => self.idioms.push(&separation::DISGUISED),
            1 if converts => self.idioms.push(&containers::MIXED),
            0..=2 => self.idioms.push(&separation::ALIKE),
            _ => {}
        }
        self.template(DEFINITIONS);
        for idiom in self.idioms.clone() {
            self.template(idiom.definitions);
        }
        for index in 0..self.random.usize(1..4) {
            let name = format!("scene{}_{index}", self.seed);
            let recurses = self.one_in(4);
            self.helpers.extend(recurses.then(|| name.clone()));
            let linkage = self.pick(&["static ", "static ", ""]);
            self.function(&format!("{linkage}int {name}"));
            self.helpers.extend((!recurses).then_some(name));
        }
    }

    pub(super) fn record_parameters(&self) -> String {
        PARAMETERS.replace('@', &self.seed.to_string())
    }

    pub(super) fn declare_records(&mut self) {
        self.template(SETUP);
        for idiom in self.idioms.clone() {
            self.template(idiom.setup);
        }
        for helper in self.helpers.clone() {
            self.record_call(&helper);
        }
    }

    pub(super) fn record_statement(&mut self) {
        let member = self.member();
        let places = [(); 2].map(|()| {
            let place = self.pick(PLACES);
            self.expand(place, member)
        });
        for place in &places {
            let value = self.random.u8(20..40);
            self.line(&format!("{place} = {value};"));
        }
        self.open("");
        match self.random.u8(..8) {
            0..=1 if !self.helpers.is_empty() => {
                let helper = self.pick(&self.helpers.clone());
                self.record_call(&helper);
            }
            kind => {
                let idiom = self.pick(&self.idioms.clone());
                let template = self.pick(if kind == 2 { USES } else { idiom.uses });
                self.template_about(template, member);
            }
        }
        self.close("");
        places.iter().for_each(|place| self.observe(place));
        if self.one_in(12) {
            self.line(&format!("if ({} < 20) reach_error();", places[0]));
        }
    }

    fn record_call(&mut self, helper: &str) {
        let guard = if self.is_entry { "" } else { "if (depth > 0) " };
        self.template(&format!(
            "{guard}{helper}($value, b, $node, $node, o, out, bytes, depth - 1);"
        ));
    }

    /// Most of a program is about one member, so that its stores and its reads meet.
    fn member(&mut self) -> &'static str {
        let is_first = (self.seed / 10).is_multiple_of(2) != self.one_in(6);
        if is_first { "key" } else { "count" }
    }

    fn template(&mut self, template: &str) {
        let member = self.member();
        self.template_about(template, member);
    }

    fn template_about(&mut self, template: &str, member: &str) {
        let text = self.expand(template, member);
        text.lines().for_each(|line| self.line(line));
    }

    fn expand(&mut self, template: &str, member: &str) -> String {
        let mut text = template.to_owned();
        while let Some((before, rest)) = text.split_once('«')
            && let Some((choices, after)) = rest.split_once('»')
        {
            let choices: Vec<&str> = choices.split('|').collect();
            text = format!("{before}{}{after}", self.pick(&choices));
        }
        while text.contains("$node") {
            text = text.replacen("$node", self.pick(NODES), 1);
        }
        while text.contains("$value") {
            let constant = self.random.u8(..16).to_string();
            let value = self.pick(&[&*constant, &constant, "(a & 15)", "(input() & 7)"]);
            text = text.replacen("$value", value, 1);
        }
        text.replace("$member", member)
            .replace('@', &self.seed.to_string())
    }
}
