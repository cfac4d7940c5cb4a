//! What is found of a loop or a recursion, as plain data.

use ambit_domains::Interval;
use ambit_ir::{Block, Value};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// With what falls, the most significant first. There is nothing where no round can follow itself.
    Ends(Vec<Quantity>),
    /// It ends where all of these hold at the function's start.
    Requires(Vec<Precondition>),
    /// It ends if the list does, which this load follows.
    FollowsList(Value),
    Unknown,
    /// With the blocks of a round that can repeat.
    MayNotEnd(Cause, Vec<Block>),
    NeverEnds,
}

/// A sum of multiples of variables, each given by a phi, a parameter or a load of it.
pub type Quantity = Vec<(Value, i128)>;

/// A number that a function is called with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Parameter(u32),
    /// What this load finds, which nothing has changed since the call.
    Member(Value),
}

/// `Σ factor · input + constant ≥ 0`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Precondition {
    pub terms: Vec<(Input, i128)>,
    pub constant: i128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A round changes nothing that its tests read.
    NoProgress,
    /// The same, because of how a quotient is rounded.
    Rounding,
    /// The rounds lead away from the exits, or around them.
    Diverges,
    /// No exit can be taken.
    NoExit,
}

/// A parameter's index, and what a call passes for it.
pub type Argument = (u32, Interval);

impl Precondition {
    pub fn is_met_by(&self, arguments: &[Argument]) -> bool {
        let least = self
            .terms
            .iter()
            .try_fold(self.constant, |sum, &(input, factor)| {
                let range = arguments
                    .iter()
                    .find(|it| Input::Parameter(it.0) == input)?
                    .1;
                sum.checked_add(factor.checked_mul(if factor > 0 {
                    range.low
                } else {
                    range.high
                })?)
            });
        least.is_some_and(|it| it >= 0)
    }

    pub fn is_broken_by(&self, arguments: &[Argument]) -> bool {
        let terms = self.terms.iter().map(|it| (it.0, -it.1)).collect();
        Precondition {
            terms,
            constant: -self.constant - 1,
        }
        .is_met_by(arguments)
    }
}
