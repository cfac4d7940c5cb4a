//! The queries that read much of the program and seldom change. A stored report depends on their values, and not on all that
//! they have read. `report/stored` has the digest of each.

#[derive(Clone, Copy)]
pub(crate) enum Steady {
    Habits,
    Forgotten,
    AcquiresBelow,
    CallsFew,
    Acquired,
    KeptParameters,
    Cycle,
    HasSecrets,
    Secrets,
    Aliases,
}

impl Steady {
    const ALL: [Steady; 10] = [
        Steady::Habits,
        Steady::Forgotten,
        Steady::AcquiresBelow,
        Steady::CallsFew,
        Steady::Acquired,
        Steady::KeptParameters,
        Steady::Cycle,
        Steady::HasSecrets,
        Steady::Secrets,
        Steady::Aliases,
    ];

    /// With the depth that the query takes, if it does.
    pub fn number(self, depth: u8) -> u16 {
        u16::from_be_bytes([self as u8, depth])
    }

    pub fn of_number(number: u16) -> Option<(Steady, u8)> {
        let [own, depth] = number.to_be_bytes();
        Some((Steady::ALL.into_iter().find(|&it| it as u8 == own)?, depth))
    }
}
