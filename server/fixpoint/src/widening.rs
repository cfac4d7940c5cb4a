//! How a loop is brought to a fixpoint (Rival and Yi, 5.2.2 and 5.2.3): a few joins, widening with
//! thresholds, widening without, and then narrowing.

/// Rises after which a bound that still moves goes to its type's limit.
const THRESHOLD_RISES: usize = 8;
/// Rises after which what still rises is forgotten, and after as many more all is. Closing a widened
/// octagon can keep a chain rising.
const MOST_RISES: usize = 24;
const NARROWING_ROUNDS: usize = 2;

/// How what arrives at a loop's head is combined with what is there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Combination {
    Replace,
    Join,
    Widen {
        with_thresholds: bool,
    },
    /// Forgets what has risen, and keeps the rest.
    ForgetRisen,
    Forget,
}

/// Counts how often one state has risen.
#[derive(Clone, Copy)]
pub struct Widening {
    delay: usize,
    rises: usize,
}

/// A loop as some solver sees it.
pub trait Cycle {
    /// Why the solver may give up.
    type Stop;

    /// Runs the loop once, from the state at its head.
    fn run(&mut self) -> Result<(), Self::Stop>;

    /// Lets the head take in what has come round, and says whether any of it was new.
    fn ascend(&mut self) -> Result<bool, Self::Stop>;

    /// Cuts the head down to what arrives there, and says whether that gained anything.
    fn descend(&mut self) -> bool {
        false
    }
}

impl Widening {
    /// The first `delay` rises are joins.
    pub fn after(delay: usize) -> Widening {
        Widening { delay, rises: 0 }
    }

    pub fn rise(&mut self) -> Combination {
        self.rises += 1;
        match self.rises {
            rises if rises <= self.delay => Combination::Join,
            rises @ ..=MOST_RISES => Combination::Widen {
                with_thresholds: rises <= THRESHOLD_RISES,
            },
            rises if rises <= 2 * MOST_RISES => Combination::ForgetRisen,
            _ => Combination::Forget,
        }
    }
}

/// A narrowed state is run again and may rise again, so the result is a fixpoint even where a transfer
/// function is not monotone.
pub fn stabilize<C: Cycle>(cycle: &mut C) -> Result<(), C::Stop> {
    let mut falls = 0;
    loop {
        cycle.run()?;
        if !cycle.ascend()? {
            if falls == NARROWING_ROUNDS || !cycle.descend() {
                return Ok(());
            }
            falls += 1;
        }
    }
}
