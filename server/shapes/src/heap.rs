//! One symbolic heap, with the calls in progress.

use std::collections::BTreeMap;
use std::rc::Rc;

use ambit_ir::{Member, Name, Object, Value};
use ambit_ownership::Family;

use crate::numbers::{Number, Symbols};

/// One bit for each call that acquires, or that is on the way to one.
pub(crate) type Sites = u128;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Datum {
    /// Some value that leads to no node.
    Any,
    /// The same, or no value at all.
    Unset,
    Number(Number),
    Null,
    /// Not null, and to no node.
    Foreign,
    Dangling,
    /// A descriptor is one too.
    Pointer(Pointer),
    /// In a segment: each of its nodes has an object of its own, or with the flag perhaps null.
    Owned(Rc<Node>, Option<i64>, bool),
    /// In the part of a heap that a recursive call has not been given: where one of that call's pins leads.
    Pin(usize, Option<i64>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pointer {
    pub node: usize,
    /// In a segment, whether it is to the node that holds the exit, and not to the first.
    pub is_last: bool,
    pub offset: Option<i64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    /// `None` for a local or a global.
    pub family: Option<Family>,
    pub size: Option<u64>,
    /// By their offsets. They do not overlap.
    pub cells: BTreeMap<i64, Cell>,
    pub rest: Rest,
    pub sites: Sites,
    pub segment: Option<Box<Segment>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cell {
    pub bytes: i64,
    pub datum: Datum,
    /// These two only guide folding.
    pub member: Option<Member>,
    pub is_backward: bool,
}

/// What the bytes outside the cells hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Rest {
    Zeros,
    Any,
    Unset,
}

/// One or more nodes that form a tree, which with one link is a list. Each link is null or leads to a node of the segment
/// that nothing else leads to, but for one: the exit. The other cells say what each node holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Segment {
    pub links: Vec<i64>,
    /// Where in a node its links point.
    pub target: i64,
    /// The member that leads to the node before, and where in that it points.
    pub back: Option<(i64, i64)>,
    /// What the first node has there.
    pub entry: Datum,
    /// In a tree, null says that there is none, and then nothing points to its last node.
    pub exit: Datum,
    /// Of a list. `Any` is 1 or more.
    pub length: Datum,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Frame {
    pub values: BTreeMap<Value, Datum>,
    pub locals: BTreeMap<Object, Datum>,
    pub arguments: Vec<Datum>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Heap {
    pub frames: Vec<Frame>,
    /// Those that have been used. `None` where other code may have changed any.
    pub globals: Option<BTreeMap<Name, Datum>>,
    /// In a recursive call, what its callers still refer to. At a return the result follows them.
    pub pins: Vec<Datum>,
    /// One that nothing leads to stays until the next collection.
    pub nodes: Vec<Node>,
    pub symbols: Symbols,
}

impl Datum {
    pub fn pointer(&self) -> Option<Pointer> {
        if let Datum::Pointer(pointer) = self {
            Some(*pointer)
        } else {
            None
        }
    }

    pub fn to(node: usize, is_last: bool, offset: i64) -> Datum {
        Datum::Pointer(Pointer {
            node,
            is_last,
            offset: Some(offset),
        })
    }
}

impl Node {
    pub fn new(family: Option<Family>, size: Option<u64>, rest: Rest, sites: Sites) -> Node {
        Node {
            family,
            size,
            cells: BTreeMap::new(),
            rest,
            sites,
            segment: None,
        }
    }

    pub fn data(&self) -> impl Iterator<Item = &Datum> {
        self.segment
            .iter()
            .flat_map(|it| [&it.entry, &it.exit, &it.length])
            .chain(self.cells.values().map(|it| &it.datum))
    }

    pub fn data_mut(&mut self) -> impl Iterator<Item = &mut Datum> {
        self.segment
            .iter_mut()
            .flat_map(|it| [&mut it.entry, &mut it.exit, &mut it.length])
            .chain(self.cells.values_mut().map(|it| &mut it.datum))
    }

    /// Takes all out of it, so that nothing is reached or lost through it.
    pub fn take(&mut self) -> Node {
        std::mem::replace(self, Node::new(None, None, Rest::Unset, 0))
    }
}

impl Heap {
    pub fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a heap is in a function")
    }

    pub fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn roots_mut(&mut self) -> impl Iterator<Item = &mut Datum> {
        roots(&mut self.frames, &mut self.globals, &mut self.pins)
    }

    /// The roots, and then what the nodes hold, always in the same order.
    pub fn data_mut(&mut self) -> impl Iterator<Item = &mut Datum> {
        roots(&mut self.frames, &mut self.globals, &mut self.pins)
            .chain(self.nodes.iter_mut().flat_map(Node::data_mut))
    }

    /// Changes each pointer to a node.
    pub fn redirect(&mut self, node: usize, change: impl Fn(Pointer) -> Datum) {
        for datum in self.data_mut() {
            if let Some(pointer) = datum.pointer().filter(|it| it.node == node) {
                *datum = change(pointer);
            }
        }
    }

    /// The nodes that some data lead to, in the order in which they are found.
    pub fn reached_from<'a>(&self, data: impl IntoIterator<Item = &'a Datum>) -> Vec<usize> {
        let (mut found, mut is_seen, mut next) = (Vec::new(), vec![false; self.nodes.len()], 0);
        let mut visit = |datum: &Datum, found: &mut Vec<usize>| {
            found.extend(
                datum
                    .pointer()
                    .map(|it| it.node)
                    .filter(|&it| !std::mem::replace(&mut is_seen[it], true)),
            );
        };
        data.into_iter().for_each(|it| visit(it, &mut found));
        while let Some(&node) = found.get(next) {
            self.nodes[node].data().for_each(|it| visit(it, &mut found));
            next += 1;
        }
        found
    }

    /// Takes out all that a datum leads to, since other code may find it. Gives where that was acquired.
    pub fn escape(&mut self, datum: &Datum) -> Sites {
        let mut sites = 0;
        for node in self.reached_from([datum]) {
            let gone = self.nodes[node].take();
            let is_inside = |it: Pointer| {
                gone.family != Some(Family::DESCRIPTOR) && it.offset.is_some_and(|it| it >= 0)
            };
            self.redirect(node, |it| {
                if is_inside(it) {
                    Datum::Foreign
                } else {
                    Datum::Any
                }
            });
            sites |= gone.sites;
        }
        sites
    }

    /// Ends the lifetime of a node that is no segment.
    pub fn end(&mut self, node: usize) {
        let is_descriptor = self.nodes[node].take().family == Some(Family::DESCRIPTOR);
        self.redirect(node, |_| {
            if is_descriptor {
                Datum::Any
            } else {
                Datum::Dangling
            }
        });
    }
}

fn roots<'a>(
    frames: &'a mut [Frame],
    globals: &'a mut Option<BTreeMap<Name, Datum>>,
    pins: &'a mut [Datum],
) -> impl Iterator<Item = &'a mut Datum> {
    let own = frames.iter_mut().flat_map(|it| {
        it.values
            .values_mut()
            .chain(it.locals.values_mut())
            .chain(&mut it.arguments)
    });
    own.chain(globals.iter_mut().flat_map(BTreeMap::values_mut))
        .chain(pins)
}
