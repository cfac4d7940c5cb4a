//! What the analysis of one function is told.

use std::sync::Arc;

use ambit_ir::{Member, Name, Value};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// An instruction without an entry may do anything.
#[derive(Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sites {
    pub reach: FxHashMap<Value, Reach>,
    pub targets: FxHashMap<Value, Targets>,
}

/// What a write or a call may change.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reach {
    /// In any run.
    pub sure: ModSet,
    /// Where a buffer overlaps only the records that it is seen to come from, and code out of sight
    /// changes only what it is handed. That is a precondition, and proves nothing by itself.
    pub presumed: ModSet,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ModSet {
    /// Sorted. `None` stands for all.
    #[serde(with = "ambit_codec::optional")]
    pub(crate) members: Option<Arc<[Member]>>,
    pub(crate) has_all_variables: bool,
    pub may_free: bool,
    /// `None` where it may free anything.
    pub(crate) freed: Option<Freed>,
}

/// Both are sorted.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Freed {
    /// The members of what may be freed.
    #[serde(with = "ambit_codec::shared")]
    pub members: Arc<[Member]>,
    /// Those that may point to it.
    #[serde(with = "ambit_codec::shared")]
    pub holders: Arc<[Member]>,
}

/// The functions that a call through a pointer may run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Targets {
    pub functions: Vec<Name>,
    /// Whether it may also run others.
    pub is_open: bool,
}

impl Reach {
    pub const ALL: Reach = Reach {
        sure: ModSet::ALL,
        presumed: ModSet::ALL,
    };
}

impl ModSet {
    pub const ALL: ModSet = ModSet {
        members: None,
        has_all_variables: true,
        may_free: true,
        freed: None,
    };

    /// Whether it may free an object, of which a member and one that points to it may be known.
    pub fn may_free_object(&self, member: Option<Member>, holder: Option<Member>) -> bool {
        let is_in = |all: &[Member], own: Option<Member>| {
            own.is_none_or(|it| it.is_variable() || all.binary_search(&it).is_ok())
        };
        self.may_free
            && self
                .freed
                .as_ref()
                .is_none_or(|it| is_in(&it.members, member) && is_in(&it.holders, holder))
    }

    pub fn contains(&self, member: Member) -> bool {
        (self.has_all_variables && member.is_variable())
            || self
                .members
                .as_ref()
                .is_none_or(|it| it.binary_search(&member).is_ok())
    }
}
