//! The parts of a summary that depend on conditions: requirements with a condition, and cases.

use ambit_contract::{Case, Root, Test, When};
use ambit_domains::Linear;
use ambit_ir::{BinaryOp, Block, Comparison, Exit, IntType, Op, Overflow, Type, Value};

use super::Expander;

/// Sums of so many such multiples of 32-bit values fit 64 bits.
const LARGEST_FACTOR: i128 = 1 << 20;
const WIDE: IntType = IntType {
    bits: 64,
    signed: true,
};

impl Expander<'_> {
    /// Ends the current block with the tests of a condition on the arguments.
    pub(super) fn branch_on(&mut self, when: &When, arguments: &[Value], yes: Block, no: Block) {
        match when {
            When::Constant(truth) => self.builder.jump(if *truth { yes } else { no }),
            When::Literal(test, truth) => {
                let condition = self.test(test, arguments);
                let (yes, no) = if *truth { (yes, no) } else { (no, yes) };
                self.builder.exit(Exit::Branch { condition, yes, no });
            }
            When::All(parts) | When::Any(parts) => {
                let is_all = matches!(when, When::All(_));
                for part in parts {
                    let next = self.builder.block();
                    self.branch_on(
                        part,
                        arguments,
                        if is_all { next } else { yes },
                        if is_all { no } else { next },
                    );
                    self.builder.switch_to(next);
                }
                self.builder.jump(if is_all { yes } else { no });
            }
        }
    }

    /// The result of a call that returns in one of some cases.
    pub(super) fn choose_case(&mut self, cases: &[Case], arguments: &[Value], ty: Type) -> Value {
        let (result, end) = (self.builder.variable(ty), self.builder.block());
        let blocks: Vec<Block> = cases.iter().map(|_| self.builder.block()).collect();
        self.builder.exit(Exit::Choice(blocks.clone()));
        for (case, block) in cases.iter().zip(blocks) {
            self.builder.switch_to(block);
            for (index, values) in &case.arguments {
                let (Some(int), argument) = (values.as_int(), arguments[*index as usize]) else {
                    continue;
                };
                self.require_within(argument, int.range().low, int.range().high);
                if int.range().contains(0) && !int.contains(0) {
                    let zero = self.builder.emit(Op::Int(0), self.function().ty(argument));
                    self.stop_unless(Comparison::NotEqual, argument, zero);
                }
            }
            let value = self.value_with(&case.result, ty);
            let order: Vec<Option<u32>> = case.relations.variables().to_vec();
            for (linear, is_equation) in case.relations.constraints(&order) {
                if let Some(sum) = self.sum(&linear, arguments, value) {
                    let zero = self.integer(0, WIDE);
                    self.stop_unless(
                        if is_equation {
                            Comparison::Equal
                        } else {
                            Comparison::LessEqual
                        },
                        zero,
                        sum,
                    );
                }
            }
            for write in &case.writes {
                let Root::Parameter(index) = write.root else {
                    continue;
                };
                self.learn(arguments[index as usize], write);
            }
            self.builder.write(result, value);
            self.builder.jump(end);
        }
        self.result.case_ends.insert(end);
        self.builder.switch_to(end);
        self.builder.read(result)
    }

    fn test(&mut self, test: &Test<ambit_contract::Path>, arguments: &[Value]) -> Value {
        let (comparison, a, constant) = match test {
            Test::AtMost(a, bound) => (Comparison::LessEqual, a, Err(*bound)),
            Test::Is(a, constant) => (Comparison::Equal, a, Err(*constant)),
            Test::Less(a, b) => (Comparison::Less, a, Ok(b)),
            Test::Same(a, b) => (Comparison::Equal, a, Ok(b)),
            Test::Chance(..) => return self.builder.emit(Op::Unknown, Type::BOOL),
        };
        let a = self.path(a, arguments);
        let ty = self.function().ty(a);
        let b = match (constant, ty.as_int()) {
            (Ok(b), _) => self.path(b, arguments),
            // A constant that the type cannot hold decides the test.
            (Err(constant), Some(int)) if !int.contains(constant) => {
                return self
                    .builder
                    .emit(Op::Int(comparison.holds(0, constant).into()), Type::BOOL);
            }
            (Err(constant), _) => self.builder.emit(Op::Int(constant), ty),
        };
        self.builder.emit(Op::Compare(comparison, a, b), Type::BOOL)
    }

    fn require_within(&mut self, value: Value, low: i128, high: i128) {
        let Some(ty) = self.function().ty(value).as_int() else {
            return;
        };
        if low > ty.min() {
            let low = self.integer(low, ty);
            self.stop_unless(Comparison::LessEqual, low, value);
        }
        if high < ty.max() {
            let high = self.integer(high, ty);
            self.stop_unless(Comparison::LessEqual, value, high);
        }
    }

    /// Unlike an assumption, a branch can leave no run.
    fn stop_unless(&mut self, comparison: Comparison, a: Value, b: Value) {
        let condition = self.builder.emit(Op::Compare(comparison, a, b), Type::BOOL);
        let [yes, no] = [(); 2].map(|()| self.builder.block());
        self.builder.exit(Exit::Branch { condition, yes, no });
        self.builder.switch_to(yes);
    }

    /// Computes an expression exactly, where 64 bits allow that.
    fn sum(
        &mut self,
        linear: &Linear<Option<u32>>,
        arguments: &[Value],
        result: Value,
    ) -> Option<Value> {
        let terms = linear
            .terms
            .iter()
            .map(|&(it, factor)| (it.map_or(result, |it| arguments[it as usize]), factor));
        let fits = |(value, factor): (Value, i128)| {
            factor.abs() <= LARGEST_FACTOR
                && self
                    .function()
                    .ty(value)
                    .as_int()
                    .is_some_and(|it| it.bits <= 32)
        };
        (terms.clone().all(fits) && linear.constant.abs() < 1 << 40 && linear.terms.len() > 1)
            .then_some(())?;
        let mut sum = self.integer(linear.constant, WIDE);
        for (value, factor) in terms {
            let (value, factor) = (self.converted(value, WIDE), self.integer(factor, WIDE));
            let product = self.builder.emit(
                Op::Binary(BinaryOp::Multiply, Overflow::Undefined, value, factor),
                Type::Int(WIDE),
            );
            sum = self.builder.emit(
                Op::Binary(BinaryOp::Add, Overflow::Undefined, sum, product),
                Type::Int(WIDE),
            );
        }
        Some(sum)
    }
}
