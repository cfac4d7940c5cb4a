//! What one function does with pointers. It has no values of the IR, so an edit to the function's
//! arithmetic leaves it equal.

use std::sync::Arc;

use ambit_ir::{Constant, Member, Name, ObjectData, Record};

/// An index into a function's nodes.
pub(crate) type Local = usize;

/// A number of bits that stands for all there are.
pub(crate) const UNBOUNDED: u64 = u64::MAX;

#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Constraints {
    /// Each comes after those that it names.
    pub(crate) nodes: Vec<Node>,
    /// The second of each pair may be all that the first may.
    pub(crate) flows: Vec<(Local, Local)>,
    /// With whether the pointer steps through an array of the record.
    pub(crate) views: Vec<(Local, Arc<Record>, bool)>,
    /// Reads that name no member.
    pub(crate) reads: Vec<Bits>,
    /// Such stores of pointers: the address, and the pointer.
    pub(crate) stores: Vec<(Local, Local)>,
    /// Assignments of whole records, from the first to the second.
    pub(crate) copies: Vec<(Local, Local, Arc<Record>)>,
    pub(crate) writes: Vec<Write>,
    pub(crate) calls: Vec<Call>,
    /// The indices of all its named parameters.
    pub(crate) parameters: Vec<u32>,
    /// Whether it has code that is not followed, such as assembly, or an atomic access.
    pub(crate) does_anything: bool,
    pub(crate) has_untyped_result: bool,
    /// The functions and objects whose addresses an initializer may hold in a form that is not followed.
    pub(crate) hidden: Vec<Name>,
}

/// A set of pointers.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Parameter(u32),
    Result,
    /// All that has become a number, or was passed for `...`.
    Untracked,
    /// A pointer to something that no code in sight has made.
    Unseen,
    /// One that the program may have made, by a way that is not followed.
    Astray,
    /// Only what flows into it.
    Merge,
    /// What a call gives.
    Returned,
    Object(ObjectData),
    AddressOf(Member),
    /// What is loaded from a member, with the pointer to the member's own record where there is one.
    ReadFrom(Member, Option<Local>),
    /// What is stored there.
    StoredIn(Member, Option<Local>),
    /// The pointers of another node, moved by some bytes.
    Moved(Local),
    /// The pointers at those addresses, loaded without a member's name.
    Loaded(Local),
}

/// So many bits from an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Bits {
    pub address: Local,
    pub count: u64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Pointer,
    /// Wider than a byte.
    Number,
    Bytes,
    /// Bytes that are no part of a pointer: a constant, or padding.
    Filler,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Write {
    pub what: Written,
    /// Whether it goes to a local by name, which no caller can have seen.
    pub is_local: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Written {
    Member(Member),
    Record(Arc<Record>),
    Bits(Bits),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    pub callee: Result<Name, Local>,
    /// `None` for what is no pointer, or null.
    pub arguments: Vec<Option<Local>>,
    /// One bit for each that points to `const`.
    pub read_only: u32,
    /// And for each that is declared to point to no record.
    pub untyped: u32,
    pub result: Option<Local>,
    /// Whether an integer that is no constant is among the arguments.
    pub has_size: bool,
    /// What it does unless the program defines the callee.
    pub library: Option<LibraryCall>,
}

/// What a call of the C library does. Arguments are given by their indices.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct LibraryCall {
    /// With the number of bytes, where that is a constant.
    pub writes: Vec<(usize, Option<u64>)>,
    /// Those whose bytes it reads, and may bring back.
    pub sends: Vec<(usize, Option<u64>)>,
    /// Whether all that it writes is one byte over and over.
    pub fills: bool,
    /// To the first, from the second.
    pub copies: Option<(usize, usize)>,
    pub keeps: Vec<usize>,
    pub yields: Yields,
    pub frees: Option<usize>,
    /// Whether it uses a stream, which may be one that writes to memory.
    pub uses_stream: bool,
    /// Whether handlers may run meanwhile.
    pub waits: bool,
    /// Whether threads or callbacks may, or it rewrites the library's own memory.
    pub does_anything: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Yields {
    #[default]
    Other,
    Argument(usize),
    Into(usize),
    New,
    /// New memory with the contents of an argument's.
    Resized(usize),
}

impl Call {
    /// Whether it is of a name, and passes nothing that could lead to memory.
    pub fn is_bare(&self) -> bool {
        !self.has_size
            && self.arguments.iter().all(Option::is_none)
            && self.callee.as_ref().is_ok_and(|it| !synchronizes(&it.text))
    }
}

impl Constraints {
    /// Those of the initializers at a file's scope.
    pub fn of_objects(objects: impl Iterator<Item = ObjectData>) -> Constraints {
        Constraints {
            nodes: objects.map(Node::Object).collect(),
            ..Constraints::default()
        }
    }

    /// Whether an initializer may hold an address that is not seen, as behind a cast to an integer.
    pub fn has_unknown_parts(object: &ObjectData) -> bool {
        object
            .initial
            .iter()
            .flat_map(|it| it.iter())
            .any(|it| match &it.value {
                Constant::Address(target, _) => Constraints::has_unknown_parts(target),
                value => *value == Constant::Unknown,
            })
    }

    /// The functions and objects whose addresses an initializer is seen to hold.
    pub(crate) fn addresses_in(object: &ObjectData) -> Vec<&Name> {
        let targets = object
            .initial
            .iter()
            .flat_map(|it| it.iter())
            .filter_map(|it| match &it.value {
                Constant::Address(target, _) => Some(target),
                _ => None,
            });
        targets
            .flat_map(|it| {
                it.name()
                    .map_or_else(|| Constraints::addresses_in(it), |name| vec![name])
            })
            .collect()
    }
}

/// Whether a function without a body is one by which threads take turns.
pub fn synchronizes(name: &str) -> bool {
    [
        "__atomic",
        "__sync",
        "__c11_atomic",
        "atomic_",
        "pthread_",
        "mtx_",
        "cnd_",
        "thrd_",
        "sem_",
    ]
    .iter()
    .any(|it| name.starts_with(it))
}
