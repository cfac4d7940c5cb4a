//! What a function without a body does with resources, and with the memory that it is given.

use ambit_ir::{Call, Function, Name, Storage, Type};
use ambit_pointsto::Yields;

/// A kind of resource, by the function that releases it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Family(pub &'static str);

/// Two functions that the program or its settings declare to acquire and to release.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pair {
    pub acquires: &'static str,
    pub releases: &'static str,
    /// The argument that the second one releases.
    pub argument: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Gives {
    #[default]
    Other,
    /// A pointer into an argument, or null.
    Into(usize),
    Resource(Family),
    /// Where that succeeds, it has released its first argument.
    Resized,
    /// A resource in a way that is not followed, as through an argument.
    Unfollowed(Family),
}

/// It keeps no argument but those listed.
#[derive(Clone, Debug, Default)]
pub struct Library {
    pub gives: Gives,
    pub releases: Option<(usize, Family)>,
    /// With the number of bytes, where that is a constant.
    pub writes: Vec<(usize, Option<u64>)>,
    /// The arguments whose bytes may turn up elsewhere.
    pub sends: Vec<usize>,
    pub keeps: Vec<usize>,
}

pub trait Callees {
    /// `None` for a function with a body, or one that may do anything.
    fn library(&self, function: &Function, name: &Name, call: &Call) -> Option<Library>;
    fn has_body(&self, name: &Name) -> bool;
    fn acquired(&self, name: &Name) -> Option<Acquired>;
    /// One bit for each parameter that it may keep, return or release.
    fn kept_parameters(&self, name: &Name) -> u32;
}

/// That a function's result may be a resource which it has acquired.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Acquired {
    pub family: Family,
    /// Whether it is that or a failure each time, and nothing else gets to refer to it.
    pub is_owned: bool,
    /// Whether the function may also keep it somewhere.
    pub is_filed: bool,
}

const ACQUIRERS: [(Family, &[&str]); 6] = [
    (
        Family::MEMORY,
        &[
            "malloc",
            "calloc",
            "strdup",
            "strndup",
            "aligned_alloc",
            "memalign",
            "valloc",
            "wcsdup",
        ],
    ),
    (
        Family::STREAM,
        &[
            "fopen",
            "fopen64",
            "fdopen",
            "tmpfile",
            "tmpfile64",
            "fmemopen",
            "open_memstream",
        ],
    ),
    (Family("pclose"), &["popen"]),
    (Family("closedir"), &["opendir", "fdopendir"]),
    (
        Family::DESCRIPTOR,
        &[
            "open",
            "open64",
            "openat",
            "openat64",
            "creat",
            "dup",
            "socket",
            "accept",
            "accept4",
            "mkstemp",
            "epoll_create",
            "epoll_create1",
            "eventfd",
        ],
    ),
    (Family::MAPPING, &["mmap", "mmap64"]),
];
const UNFOLLOWED: [(Family, &[&str]); 2] = [
    (
        Family::MEMORY,
        &[
            "asprintf",
            "vasprintf",
            "posix_memalign",
            "getline",
            "getdelim",
            "scandir",
        ],
    ),
    (Family::DESCRIPTOR, &["pipe", "pipe2", "socketpair"]),
];
/// Each may take over its first argument.
const ADOPTERS: [&str; 5] = ["fdopen", "fdopendir", "dup2", "fileno", "dirfd"];
/// A program that declares these itself still means the library's.
const RESERVED: [&str; 5] = ["malloc", "calloc", "realloc", "strdup", "free"];

impl Family {
    pub const MEMORY: Family = Family("free");
    pub const STREAM: Family = Family("fclose");
    pub const DESCRIPTOR: Family = Family("close");
    pub const MAPPING: Family = Family("munmap");

    pub fn noun(self) -> &'static str {
        match self.0 {
            "fclose" | "pclose" => "stream",
            "closedir" => "directory",
            "close" => "descriptor",
            "munmap" => "mapping",
            other if other.ends_with("free") => "memory",
            _ => "resource",
        }
    }

    /// What its functions return where they fail. For a pointer, 0 is null.
    pub fn failure(self) -> i128 {
        if self == Family::DESCRIPTOR || self == Family::MAPPING {
            -1
        } else {
            0
        }
    }
}

/// For a call of a name that has no body. `None` where it may do anything.
pub fn library(function: &Function, name: &Name, call: &Call, pairs: &[Pair]) -> Option<Library> {
    let text = name.text.trim_start_matches("__builtin_");
    let all = || (0..call.arguments.len()).collect::<Vec<_>>();
    if let Some(pair) = pairs.iter().find(|it| it.acquires == text) {
        return Some(Library {
            gives: Gives::Resource(Family(pair.releases)),
            keeps: all(),
            ..Library::default()
        });
    }
    if let Some(pair) = pairs.iter().find(|it| {
        it.releases == text && it.argument < call.arguments.len() && !RESERVED.contains(&text)
    }) {
        let keeps = all()
            .into_iter()
            .filter(|&it| it != pair.argument)
            .collect();
        return Some(Library {
            releases: Some((pair.argument, Family(pair.releases))),
            keeps,
            ..Library::default()
        });
    }
    let storage = function
        .named_object(call.callee)
        .map(|it| &function.objects[it].storage);
    let is_from_system =
        matches!(storage, Some(Storage::Function(_, promises)) if promises.is_from_system);
    (is_from_system || RESERVED.contains(&text) || text != &*name.text).then_some(())?;
    // What it returns is not followed, and nothing is proved of a directory's bytes.
    if matches!(text, "readdir" | "readdir64") {
        return Some(Library::default());
    }
    let listed =
        |table: &[(Family, &[&str])]| table.iter().find(|it| it.1.contains(&text)).map(|it| it.0);
    let gives = listed(&ACQUIRERS)
        .map(Gives::Resource)
        .or(listed(&UNFOLLOWED).map(Gives::Unfollowed));
    let releases = ACQUIRERS
        .iter()
        .find(|it| it.0.0 == text && !call.arguments.is_empty())
        .map(|it| (0, it.0));
    let Some(mut row) = ambit_analysis::library_call(function, name, call) else {
        return gives.map(|gives| Library {
            gives,
            keeps: all(),
            ..Library::default()
        });
    };
    // Closing a stream may run other code, but none that is given the stream.
    let is_vague = (row.does_anything || row.frees.is_some())
        && releases.is_none()
        && !matches!(row.yields, Yields::Resized(_));
    if is_vague {
        (gives.is_some() || row.uses_stream).then_some(())?;
        // A stream may run other code, which keeps none of the arguments.
        if gives.is_some() {
            row.keeps = all()
                .into_iter()
                .filter(|&it| function.ty(call.arguments[it]) == Type::Pointer)
                .collect();
        }
    }
    row.keeps
        .extend((ADOPTERS.contains(&text) && !call.arguments.is_empty()).then_some(0));
    let gives = gives.unwrap_or(match row.yields {
        Yields::Argument(index) | Yields::Into(index) => Gives::Into(index),
        Yields::Resized(_) => Gives::Resized,
        Yields::New => Gives::Unfollowed(Family::MEMORY),
        Yields::Other => Gives::Other,
    });
    let sends = row
        .sends
        .iter()
        .map(|it| it.0)
        .chain(row.copies.map(|it| it.1))
        .collect();
    Some(Library {
        gives,
        releases,
        writes: row.writes,
        sends,
        keeps: row.keeps,
    })
}

pub(crate) fn callee<'a>(function: &'a Function, call: &Call) -> Option<&'a Name> {
    function.objects[function.named_object(call.callee)?].name()
}
