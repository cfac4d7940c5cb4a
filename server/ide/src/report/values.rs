//! The range at every read and write of an integer variable.

use std::collections::BTreeMap;

use ambit_codec::Word;
use ambit_domains::{Interval, Lattice};
use ambit_lower::Role;
use serde::{Deserialize, Serialize};

use crate::context::Context;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ValueReport {
    pub offset: u32,
    #[serde(with = "ambit_codec::word")]
    pub name: Word,
    pub role: Role,
    bounds: Bounds,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Bounds {
    Unreached,
    Known(Interval),
    /// Any value of a type with this width and signedness.
    OfType(u16, bool),
}

impl ValueReport {
    /// The least and the greatest value in decimal, unless no run gets here.
    pub fn bounds(&self) -> Option<(String, String)> {
        Some(match self.bounds {
            Bounds::Unreached => return None,
            Bounds::Known(range) => (range.low.to_string(), range.high.to_string()),
            Bounds::OfType(bits, true) => (
                (i128::MIN >> (128 - bits)).to_string(),
                (i128::MAX >> (128 - bits)).to_string(),
            ),
            Bounds::OfType(bits, false) => {
                ("0".to_owned(), (u128::MAX >> (128 - bits)).to_string())
            }
        })
    }
}

/// A macro can put several accesses at one place. They are listed once, with all their values.
pub(crate) fn value_reports(context: &Context<'_>) -> Vec<ValueReport> {
    let mut places: BTreeMap<_, Bounds> = BTreeMap::new();
    for access in context
        .map
        .accesses
        .iter()
        .filter(|access| access.role != Role::Arrival)
    {
        let variable = &context.map.variables[access.variable];
        let Some((bits, signed)) = variable.integer else {
            continue;
        };
        let bounds = match context
            .analysis
            .fact(access.value)
            .map(|fact| fact.as_int())
        {
            Some(Some(int)) => Bounds::Known(int.range()),
            None if !context.map.has_lost_control_flow => Bounds::Unreached,
            _ => Bounds::OfType(bits, signed),
        };
        let key = (
            context.token(access.token).span.start,
            variable.name.as_str(),
            access.role,
        );
        let known = places.entry(key).or_insert(Bounds::Unreached);
        *known = match (*known, bounds) {
            (Bounds::Known(a), Bounds::Known(b)) => Bounds::Known(a.join(&b)),
            (Bounds::Unreached, kept) | (kept, Bounds::Unreached) => kept,
            (kept @ Bounds::OfType(..), _) | (_, kept) => kept,
        };
    }
    places
        .into_iter()
        .map(|((offset, name, role), bounds)| ValueReport {
            offset,
            name,
            role,
            bounds,
        })
        .collect()
}
