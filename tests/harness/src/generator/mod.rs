//! Small random programs, rich in loops, branches, pointers and calls. They are valid C that may
//! have undefined behaviour, with one statement on each line.

mod contracts;
mod expressions;
pub mod heaps;
mod library;
pub mod loops;
mod memory;
mod paths;
mod records;
mod statements;
mod summaries;
mod threads;

use fastrand::Rng;
pub use threads::generate_threads;

/// The programs from this seed on are those with contracts.
pub const FIRST_WITH_CONTRACTS: u64 = 1_000_000_000;

/// A program whose entry is `int run<seed>(int, int)`. It calls `int input(void)` for more values.
pub fn generate(seed: u64) -> String {
    if seed >= FIRST_WITH_CONTRACTS {
        return contracts::generate(seed);
    }
    let mut generator = Generator {
        random: Rng::with_seed(seed),
        text: "int input(void);\nvoid reach_error(void);\n".to_owned(),
        depth: 0,
        loops: 0,
        names: 0,
        integers: Vec::new(),
        arrays: Vec::new(),
        seed,
        is_entry: false,
        helpers: Vec::new(),
        has_memory: !seed.is_multiple_of(4) && !is_about_records(seed),
        idioms: Vec::new(),
    };
    if is_about_records(seed) {
        generator.record_scope();
    }
    if generator.has_memory {
        generator.file_scope();
        generator.library_scope();
        for index in 0..generator.random.usize(1..4) {
            let name = format!("helper{seed}_{index}");
            // One that is listed before its body is written may call itself.
            let recurses = generator.one_in(4);
            generator.helpers.extend(recurses.then(|| name.clone()));
            generator.function(&format!("static int {name}"));
            generator.helpers.extend((!recurses).then_some(name));
        }
    }
    if generator.has_summaries() {
        generator.summarized_functions();
    }
    generator.is_entry = true;
    generator.function(&format!("int run{seed}"));
    generator.text
}

/// Whether the seed's program is one of those about linked records, casts and hooks.
pub fn is_about_records(seed: u64) -> bool {
    seed % 5 == 3
}

struct Generator {
    random: Rng,
    text: String,
    depth: usize,
    loops: usize,
    names: usize,
    seed: u64,
    /// A fifth of the programs are about numbers alone, and a fifth about records instead.
    has_memory: bool,
    /// What a program about records does with them.
    idioms: Vec<&'static records::Idiom>,
    is_entry: bool,
    /// The functions that may be called.
    helpers: Vec<String>,
    /// The integer lvalues in scope.
    integers: Vec<String>,
    /// The arrays in scope, with their lengths.
    arrays: Vec<(String, usize)>,
}

const TYPES: &[&str] = &[
    "int",
    "int",
    "int",
    "int",
    "unsigned",
    "unsigned",
    "long",
    "unsigned long",
    "short",
    "unsigned short",
    "signed char",
    "unsigned char",
    "_Bool",
];

impl Generator {
    fn function(&mut self, heading: &str) {
        let (integers, arrays) = (self.integers.len(), self.arrays.len());
        let more = if self.is_entry {
            String::new()
        } else if self.has_records() {
            self.record_parameters()
        } else {
            self.memory_parameters()
        };
        self.open(&format!("{heading}(int a, int b{more})"));
        self.integers.extend(["a".to_owned(), "b".to_owned()]);
        self.line("double real = a;");
        if self.has_memory {
            self.declare_memory();
        }
        if self.has_records() && self.is_entry {
            self.declare_records();
        }
        for _ in 0..self.random.usize(2..5) {
            self.declare_integer();
        }
        self.declare_array();
        for _ in 0..self.random.usize(if self.is_entry { 4..10 } else { 1..5 }) {
            self.statement();
        }
        if self.has_memory && self.is_entry {
            self.observe_memory();
        }
        for name in self.integers.clone().into_iter().skip(integers) {
            // gcc drops a load whose value is not used, and with it the trap.
            if name.chars().all(char::is_alphanumeric) {
                self.line(&format!("(void){name};"));
            }
        }
        let result = self.expression(1);
        self.line(&format!("return {result};"));
        self.close("");
        self.integers.truncate(integers);
        self.arrays.truncate(arrays);
    }

    fn declare_integer(&mut self) {
        let (ty, name) = (self.pick(TYPES), self.name("v"));
        let value = if self.random.bool() {
            self.constant()
        } else {
            self.expression(1)
        };
        self.line(&format!("{ty} {name} = {value};"));
        self.integers.push(name);
    }

    fn declare_array(&mut self) {
        let (ty, name, length) = (
            self.pick(TYPES),
            self.name("array"),
            self.pick(&[1, 3, 4, 8, 10, 100]),
        );
        let values: Vec<String> = (0..self.random.usize(1..=length.min(4)))
            .map(|_| self.expression(0))
            .collect();
        self.line(&format!(
            "{ty} {name}[{length}] = {{ {} }};",
            values.join(", ")
        ));
        self.arrays.push((name, length));
    }

    fn line(&mut self, text: &str) {
        self.text += &format!("{}{text}\n", "    ".repeat(self.depth));
    }

    fn open(&mut self, heading: &str) {
        self.line(format!("{heading} {{").trim_start());
        self.depth += 1;
    }

    fn close(&mut self, trailer: &str) {
        self.depth -= 1;
        self.line(&format!("}}{trailer}"));
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn one_in(&mut self, count: usize) -> bool {
        self.random.usize(..count) == 0
    }
}
