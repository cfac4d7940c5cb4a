//! Functions whose summaries have conditions and cases: recursion on integers, out-parameters,
//! arguments that are needed only sometimes, and arguments that alias.

use super::Generator;

impl Generator {
    pub(super) fn has_summaries(&self) -> bool {
        self.seed % 2 == 1 && !self.has_records()
    }

    pub(super) fn summarized_functions(&mut self) {
        let seed = self.seed;
        self.open(&format!("int recur{seed}(int a, int b)"));
        let last = self.term();
        self.line(&format!("if (a <= 0 || a > 12) return {last};"));
        let (test, other) = (self.simple_test(), self.term());
        self.line(&format!("if ({test}) return {other};"));
        let (step, passed, added) = (self.random.u8(1..3), self.term(), self.term());
        self.line(&format!("int below = recur{seed}(a - {step}, {passed});"));
        self.line(&format!("return /*<*/(below + {added})/*>*/;"));
        self.close("");

        self.open(&format!("int fetch{seed}(int *out, int a, int b)"));
        for result in -1..self.random.i8(0..3) {
            let (test, stored) = (self.simple_test(), self.pick(&["a & 7", "3", "b"]));
            let store = if self.random.bool() {
                format!("*out = {stored}; ")
            } else {
                String::new()
            };
            self.line(&format!("if ({test}) {{ {store}return {result}; }}"));
        }
        self.line("*out = a % 5;");
        let result = self.pick(&["0", "2", "5"]);
        self.line(&format!("return {result};"));
        self.close("");

        self.open(&format!("void maybe{seed}(int *out, int a, int b)"));
        for action in ["return", "b = 30 / b", "*out = 1", "reach_error()"] {
            let (first, link, second) = (
                self.simple_test(),
                self.pick(&["&&", "&&", "||"]),
                self.simple_test(),
            );
            if self.random.bool() {
                self.line(&format!("if ({first} {link} {second}) {action};"));
            }
        }
        self.close("");

        self.open(&format!(
            "void wire{seed}(int **a, int **b, int *x, int *y)"
        ));
        for _ in 0..self.random.usize(2..6) {
            let line = self.pick(&[
                "*a = x;",
                "*b = y;",
                "*a = *b;",
                "**a = 3;",
                "**b = 4;",
                "*x = *y;",
                "*y = **a & 6;",
            ]);
            self.line(line);
        }
        self.close("");
    }

    pub(super) fn summarized_call(&mut self) {
        let (seed, [x, y, a, b]) = (self.seed, ["x", "y", "a", "b"].map(|stem| self.name(stem)));
        let (first, second) = (self.expression(0), self.expression(0));
        self.open("");
        self.line(&format!(
            "int {x} = 9, {y} = {first}, *{a} = &{x}, *{b} = &{y};"
        ));
        let call = match self.random.u8(..4) {
            0 => format!("{x} = recur{seed}({y}, {second});"),
            1 => format!(
                "if (fetch{seed}(&{x}, {y}, {second}) {} 0) {y} = {x};",
                self.pick(&["==", "<", ">"])
            ),
            2 => format!(
                "maybe{seed}({}, {y}, {second});",
                self.pick(&["0", &a, &a, &b])
            ),
            _ => {
                let (slot, cell) = (self.pick(&[&a, &b]), self.pick(&[&x, &y]));
                format!("wire{seed}(&{a}, &{slot}, &{x}, &{cell});")
            }
        };
        self.line(&call);
        let (order, small) = (self.pick(&["<", ">", "=="]), self.random.u8(..10));
        if self.random.bool() {
            self.line(&format!(
                "if ({x} {order} {y} && {x} > {small}) reach_error();"
            ));
        }
        let target = self.integer();
        self.line(&format!("{target} = {x} ^ {y};"));
        self.close("");
    }

    fn term(&mut self) -> &'static str {
        self.pick(&[
            "0",
            "1",
            "2",
            "a",
            "b",
            "b",
            "/*<*/(b + 1)/*>*/",
            "/*<*/(b - a)/*>*/",
        ])
    }

    fn simple_test(&mut self) -> String {
        let (left, order) = (
            self.pick(&["a", "a", "b", "b", "input()"]),
            self.pick(&["<", ">", ">", "==", "!="]),
        );
        format!(
            "{left} {order} {}",
            self.pick(&["0", "0", "1", "3", "6", "b"])
        )
    }
}
