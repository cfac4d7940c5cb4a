//! Random statements.

use super::Generator;

const DEEPEST: usize = 4;

impl Generator {
    pub(super) fn statement(&mut self) {
        if self.has_records() && !self.one_in(5) {
            return self.record_statement();
        }
        if self.is_entry && self.has_summaries() && self.one_in(3) {
            return self.summarized_call();
        }
        if self.depth < DEEPEST - 1 && self.one_in(7) {
            return self.path_statement();
        }
        if self.has_memory && self.random.bool() {
            return self.memory_statement();
        }
        let (target, may_nest) = (self.integer(), self.depth < DEEPEST);
        let line = match self.random.u8(..26) {
            0..=3 if may_nest => return self.branch(),
            4..=7 if may_nest => return self.any_loop(),
            8 if may_nest => return self.switch(),
            9 if may_nest => return self.jump(),
            10 => return self.declare_integer(),
            11..=12 => format!("{target}{};", self.pick(&["++", "--", "++"])),
            13..=14 => format!(
                "{target} {}= (short){};",
                self.pick(&["+", "-", "+", "&", "|", "^"]),
                self.expression(0)
            ),
            15 => format!("{target} = input();"),
            16 => format!("{} = {};", self.element(), self.expression(1)),
            17 if self.loops > 0 => {
                format!(
                    "if {} {};",
                    self.tested(),
                    self.pick(&["break", "continue"])
                )
            }
            18 if self.one_in(3) => format!("if {} return 0;", self.tested()),
            19 if self.one_in(2) => {
                format!(
                    "if ({} && {}) reach_error();",
                    self.condition(0),
                    self.condition(0)
                )
            }
            20 => format!(
                "real = {} {} {};",
                self.pick(&["real", "(float)real", "0.1"]),
                self.pick(&["+", "-", "*", "/"]),
                self.expression(0)
            ),
            21 if self.one_in(2) => format!("{target} = (int)real;"),
            _ => format!("{target} = {};", self.expression(2)),
        };
        self.line(&line);
    }

    fn tested(&mut self) -> String {
        if self.one_in(6) {
            "(input() > 2)".to_owned()
        } else {
            format!("({})", self.condition(1))
        }
    }

    /// A few statements, whose declarations end with them.
    fn statements(&mut self) {
        let (integers, arrays) = (self.integers.len(), self.arrays.len());
        for _ in 0..self.random.usize(1..4) {
            self.statement();
        }
        self.integers.truncate(integers);
        self.arrays.truncate(arrays);
    }

    fn block(&mut self, heading: &str) {
        self.open(heading);
        self.statements();
        self.close("");
    }

    fn branch(&mut self) {
        let heading = format!("if {}", self.tested());
        self.block(&heading);
        if self.random.bool() {
            self.block("else");
        }
    }

    fn any_loop(&mut self) {
        let (counter, ty) = (
            self.name("i"),
            self.pick(&["int", "int", "unsigned", "unsigned char", "long"]),
        );
        let limit = if self.random.bool() {
            self.integer()
        } else {
            self.random.u8(..14).to_string()
        };
        let (step, order) = (
            self.pick(&[1, 1, 1, 2, 3]),
            self.pick(&["<", "<", "<=", "!="]),
        );
        let (heading, trailer) = match self.random.u8(..8) {
            0..=3 => (
                format!("for ({ty} {counter} = 0; {counter} {order} {limit}; {counter} += {step})"),
                String::new(),
            ),
            4 => (
                format!("for ({ty} {counter} = {limit}; {counter} > 0; {counter} -= {step})"),
                String::new(),
            ),
            5 => ("do".to_owned(), format!(" while {};", self.tested())),
            6 => ("while (input() > 0)".to_owned(), String::new()),
            _ => (
                format!("while ({} {order} {limit})", self.integer()),
                String::new(),
            ),
        };
        let integers = self.integers.len();
        self.open(&heading);
        self.loops += 1;
        if self.random.bool() {
            let twin = format!(
                "{}{};",
                self.integer(),
                self.pick(&["++", "++", "--", " += 2"])
            );
            self.line(&twin);
        }
        self.integers
            .extend(heading.starts_with("for").then_some(counter));
        self.statements();
        self.loops -= 1;
        self.close(&trailer);
        self.integers.truncate(integers);
    }

    fn switch(&mut self) {
        let heading = format!("switch ({})", self.expression(1));
        self.open(&heading);
        let mut next = self.random.u8(..3);
        for _ in 0..self.random.usize(1..4) {
            let width = self.pick(&[0, 0, 2]);
            self.block(&format!("case {next} ... {}:", next + width));
            next += width + self.random.u8(1..3);
            if !self.one_in(3) {
                self.line("break;");
            }
        }
        if self.random.bool() {
            self.block("default:");
        }
        self.close("");
    }

    /// A `goto` over some statements, which makes a loop with two entries if one also leads back.
    fn jump(&mut self) {
        let (top, middle) = (self.name("top"), self.name("middle"));
        let forward = format!("if {} goto {middle};", self.tested());
        self.line(&forward);
        self.block(&format!("{top}:"));
        self.block(&format!("{middle}:"));
        if self.random.bool() {
            self.line(&format!("if (input() > 3) goto {top};"));
        }
    }
}
