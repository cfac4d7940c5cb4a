//! What each byte of an object holds.

use std::ops::Range;

use ambit_ir::Member;
use smallvec::SmallVec;

use super::facts::{FAR, Level, Place, Taint, Targets};

pub(super) const ALL_BYTES: Range<i64> = -FAR..FAR;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Content {
    pub taint: Taint,
    /// The members that were written with that taint, where it belongs to no others. An index that is not
    /// known spreads a write over all elements of an array, and this keeps their members apart.
    pub members: Option<SmallVec<[Member; 1]>>,
    /// Of the pointers in it.
    pub targets: Targets,
    pub behind: Taint,
    /// Whether it may hold a number, which could be read as a pointer.
    pub has_number: bool,
    /// A constant, and where that starts and ends.
    pub constant: Option<(i128, i64, i64)>,
    /// Whether a `public` has been passed since the last write.
    pub is_published: bool,
}

/// Stretches of bytes, each with its start. Neighbours differ.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Cells(Vec<(i64, Content)>);

impl Content {
    pub fn tainted(taint: Taint) -> Content {
        Content {
            taint,
            ..Content::default()
        }
    }

    /// Whatever code out of sight may leave.
    pub fn anything(taint: Taint) -> Content {
        Content {
            has_number: true,
            ..Content::tainted(taint)
        }
    }

    pub fn add(&mut self, other: &Content, widens: bool) {
        self.members = match (self.members.take(), &other.members) {
            (own, _) if other.taint.level == Level::Public => own,
            (_, theirs) if self.taint.level == Level::Public => theirs.clone(),
            (Some(mut own), Some(theirs)) => {
                own.extend(theirs.iter().copied());
                own.sort();
                own.dedup();
                Some(own)
            }
            _ => None,
        };
        self.taint.add(other.taint);
        self.behind.add(other.behind);
        self.targets.add(&other.targets, widens);
        self.has_number |= other.has_number;
        self.is_published &= other.is_published;
        self.constant = self.constant.filter(|&it| other.constant == Some(it));
    }

    /// Taints it whichever member it is read as.
    pub fn spread(&mut self, taint: Taint) {
        if taint != Taint::PUBLIC {
            self.taint.add(taint);
            self.members = None;
        }
    }

    /// What a read of one member finds.
    pub fn taint_of(&self, member: Option<Member>) -> Taint {
        let Some((written, read)) = self.members.as_ref().zip(member) else {
            return self.taint;
        };
        match () {
            _ if written.contains(&read) => self.taint,
            _ if written.iter().all(|it| it.record == read.record) => Taint::PUBLIC,
            _ => self.taint.doubted(),
        }
    }
}

impl Default for Cells {
    fn default() -> Cells {
        Cells::filled(Content::default())
    }
}

impl Cells {
    pub fn filled(content: Content) -> Cells {
        Cells(vec![(-FAR, content)])
    }

    pub fn all(&self) -> impl Iterator<Item = &Content> {
        self.0.iter().map(|it| &it.1)
    }

    /// The parts of some bytes.
    pub fn within(&self, bytes: Range<i64>) -> impl Iterator<Item = (Range<i64>, &Content)> {
        let first = self
            .0
            .partition_point(|it| it.0 <= bytes.start)
            .saturating_sub(1);
        let parts = (first..self.0.len()).map(move |at| {
            let end = self.0.get(at + 1).map_or(FAR, |it| it.0);
            (
                self.0[at].0.max(bytes.start)..end.min(bytes.end),
                &self.0[at].1,
            )
        });
        parts.take_while(|it| !it.0.is_empty())
    }

    pub fn change(&mut self, bytes: Range<i64>, mut change: impl FnMut(&mut Content)) {
        if bytes.is_empty() {
            return;
        }
        let (first, end) = (self.split(bytes.start), self.split(bytes.end));
        self.0[first..end]
            .iter_mut()
            .for_each(|it| change(&mut it.1));
        self.0.dedup_by(|next, last| next.1 == last.1);
    }

    pub fn add(&mut self, other: &Cells, widens: bool) {
        for (bytes, content) in other.within(ALL_BYTES) {
            self.change(bytes, |it| it.add(content, widens));
        }
    }

    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.all().flat_map(|it| it.targets.places())
    }

    /// The greatest, also of what its pointers are said to lead to.
    pub fn taint(&self) -> Taint {
        self.all()
            .map(|it| it.taint.max(it.behind))
            .max()
            .unwrap_or_default()
    }

    /// The index of the stretch that starts at an offset.
    fn split(&mut self, offset: i64) -> usize {
        match self.0.binary_search_by_key(&offset.max(-FAR), |it| it.0) {
            _ if offset >= FAR => self.0.len(),
            Ok(at) => at,
            Err(at) => {
                self.0.insert(at, (offset, self.0[at - 1].1.clone()));
                at
            }
        }
    }
}
