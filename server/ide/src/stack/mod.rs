//! How much stack each entry of a program needs, and why that is a bound, an estimate or neither.

mod frames;

use std::path::{Path, PathBuf};

use ambit_dependences::{Cause, Caveat, Depth, Frame, stack_depths};
use ambit_ir::{Linkage, Value};
use ambit_workspace::{Db, Function, Program, Unit, bottom_up, lowered, name_of, parsed};
use rustc_hash::{FxHashMap, FxHashSet};

use self::frames::{Listing, frame_of};
use crate::context::one_token;
use crate::diagnostics::Location;
use crate::whole::whole_program;

/// On x86-64 a function that calls none may use so many bytes below the stack pointer, which no `.su` file counts.
const RED_ZONE: u64 = 128;

const MOST_NAMES: usize = 5;

pub struct StackUse {
    pub is_handler: bool,
    pub bound: Bound,
    /// Of the chain.
    pub bytes: u64,
    /// From the entry on.
    pub chain: Vec<Link>,
    /// What is counted beside the frames.
    pub red_zone: u64,
    /// Why it is an estimate or unbounded, and what else it takes for granted.
    pub notes: Vec<String>,
    /// Where the last function of an unbounded chain leaves it so.
    pub cause: Option<Location>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Bound {
    Measured,
    Estimated,
    Unbounded,
}

pub struct Link {
    pub function: &'static str,
    pub location: Option<Location>,
    pub bytes: u64,
    pub is_measured: bool,
}

/// `files` are `.su` files with their texts. Also gives a message for each of them that cannot be used.
pub fn stack_use(
    db: &dyn Db,
    program: Program,
    files: &[(PathBuf, String)],
) -> (Vec<StackUse>, Vec<String>) {
    let (functions, mut problems, mut listings) = (bottom_up(db, program), Vec::new(), Vec::new());
    for (path, text) in files {
        match Listing::parse(path, text) {
            Some(listing) => listings.push(listing),
            None => problems.push(format!(
                "{} is not what `-fstack-usage` writes, and is not used; build again",
                path.display()
            )),
        }
    }
    let of_units: FxHashMap<Unit, Vec<&Listing>> = program
        .units(db)
        .iter()
        .map(|&it| (it, listings_of(db, it, &listings, &mut problems)))
        .collect();
    let is_static = |it: Function<'_>| name_of(db, it).linkage != Linkage::External;
    let is_inline = |it: Function<'_>| {
        it.item(db)
            .interface()
            .iter()
            .any(|it| it.text().contains("inline"))
    };
    let whole = whole_program(db, program);
    // A function that is called through a pointer needs a body of its own.
    let may_vanish = |index: usize| {
        (is_static(functions[index]) || is_inline(functions[index]))
            && !whole.procedures[index].is_address_taken
    };
    let frames: Vec<Frame> = functions
        .iter()
        .enumerate()
        .map(|(index, it)| {
            frame_of(
                &of_units[&it.unit(db)],
                it.name(db).as_str(),
                may_vanish(index),
            )
        })
        .collect();
    let named: FxHashSet<usize> = whole
        .procedures
        .iter()
        .flat_map(|it| it.named.iter().copied())
        .collect();
    for (index, &function) in functions.iter().enumerate() {
        let is_measured = matches!(frames[index], Frame::Measured(_) | Frame::Dynamic(_));
        if is_measured
            && is_static(function)
            && may_vanish(index)
            && !named.contains(&index)
            && !whole.procedures[index].is_interrupt_handler
        {
            problems.push(format!(
                "the compiler has measured `{}`, but no call of it is in sight; if it is called, give Ambit the flags of the build",
                function.name(db).as_str()
            ));
        }
    }
    let entries: Vec<usize> = (0..functions.len())
        .filter(|&it| {
            program
                .entries(db)
                .iter()
                .any(|name| name == functions[it].name(db).as_str())
        })
        .collect();
    let is_in_header = |it: Function<'_>| {
        parsed(db, it.unit(db)).items[it.position(db)]
            .file
            .is_some()
    };
    let is_private = |it: Function<'_>| is_static(it) || (is_inline(it) && is_in_header(it));
    let depths = stack_depths(&whole, &frames, &entries, |it| !is_private(functions[it]));
    let mut all: Vec<StackUse> = depths
        .iter()
        .map(|it| {
            described(
                db,
                functions,
                it,
                whole.procedures[it.chain[0].0].is_interrupt_handler,
            )
        })
        .collect();
    all.sort_by_key(|it| {
        (
            it.is_handler,
            it.chain[0].function != "main",
            it.chain[0].function,
        )
    });
    (all, problems)
}

/// Those that are older than the source may be about other code.
fn listings_of<'a>(
    db: &dyn Db,
    unit: Unit,
    all: &'a [Listing],
    problems: &mut Vec<String>,
) -> Vec<&'a Listing> {
    let changed = |path: &Path| std::fs::metadata(path).and_then(|it| it.modified()).ok();
    let newest = parsed(db, unit)
        .files
        .iter()
        .filter_map(|it| changed(&it.path))
        .max();
    let (fresh, stale): (Vec<&Listing>, Vec<_>) = all
        .iter()
        .filter(|it| it.is_about(unit.path(db)))
        .partition(|it| changed(&it.path) >= newest);
    problems.extend(stale.iter().map(|it| {
        format!(
            "{} is older than its source, and is not used; build again",
            it.path.display()
        )
    }));
    fresh
}

fn described(db: &dyn Db, functions: &[Function<'_>], depth: &Depth, is_handler: bool) -> StackUse {
    let locate = |function: Function<'_>, range| {
        Location::of(db, (function.unit(db), function.position(db)), range, 0)
    };
    let heading = |it: Function<'_>| locate(it, one_token(it.item(db).names.first? as u32));
    let link = |&(index, bytes, is_measured): &(usize, u64, bool)| Link {
        function: functions[index].name(db).as_str(),
        location: heading(functions[index]),
        bytes,
        is_measured,
    };
    let (chain, last): (Vec<Link>, _) = (
        depth.chain.iter().map(link).collect(),
        functions[depth.chain[depth.chain.len() - 1].0],
    );
    let call = |it: Value| locate(last, lowered(db, last).map.calls.get(&it)?.range);
    let (name, red_zone) = (
        last.name(db),
        if last.unit(db).build(db).target.has_red_zone() {
            RED_ZONE
        } else {
            0
        },
    );
    let (cause, notes) = match &depth.unbounded {
        Some(cause) => {
            let (place, words) = match cause {
                Cause::Recursion(at, callee) => (
                    call(*at),
                    format!("`{name}` calls `{}` again", functions[*callee].name(db)),
                ),
                Cause::UnknownCall(at, Some(callee)) => (
                    call(*at),
                    format!(
                        "`{name}` calls `{}`, whose body is out of sight",
                        callee.text
                    ),
                ),
                Cause::UnknownCall(at, None) => (
                    call(*at),
                    format!("`{name}` calls through a pointer whose targets are not all known"),
                ),
                Cause::Callback(at, callee) => (
                    call(*at),
                    format!(
                        "`{name}` calls `{}`, which calls back into the program",
                        callee.text
                    ),
                ),
                Cause::GrowingFrame => (
                    heading(last),
                    format!("the frame of `{name}` grows with a variable-length array or `alloca`"),
                ),
                Cause::NotUnderstood => (
                    heading(last),
                    format!("`{name}` is not fully understood; `ambit check` says why"),
                ),
            };
            (place, vec![words])
        }
        None => (None, caveats(db, functions, depth)),
    };
    let bound = match () {
        _ if depth.unbounded.is_some() => Bound::Unbounded,
        _ if depth
            .caveats
            .iter()
            .all(|it| matches!(it, Caveat::Inlined(_))) =>
        {
            Bound::Measured
        }
        _ => Bound::Estimated,
    };
    StackUse {
        is_handler,
        bound,
        bytes: chain
            .iter()
            .map(|it| it.bytes)
            .fold(red_zone, u64::saturating_add),
        chain,
        red_zone,
        notes,
        cause,
    }
}

fn caveats(db: &dyn Db, functions: &[Function<'_>], depth: &Depth) -> Vec<String> {
    let mut groups = Vec::<(&str, Vec<String>)>::new();
    for caveat in &depth.caveats {
        let own = |index: &usize| functions[*index].name(db).to_string();
        let (words, name) = match caveat {
            Caveat::Estimated(index) => (
                "frames are guessed from the variables, since no `.su` file lists #; build with `-fstack-usage`",
                own(index),
            ),
            Caveat::Library(name) => (
                "the library's own use of the stack is not counted, in #",
                name.text.to_string(),
            ),
            Caveat::Replaceable(index) => {
                ("the linker may use another definition of #", own(index))
            }
            Caveat::Assembly(index) => (
                "what assembly pushes or calls is not counted, in #",
                own(index),
            ),
            Caveat::Inlined(index) => (
                "what the compiler does not list is taken to be inlined: #",
                own(index),
            ),
        };
        match groups.last_mut().filter(|it| it.0 == words) {
            Some(group) => group.1.push(format!("`{name}`")),
            None => groups.push((words, vec![format!("`{name}`")])),
        }
    }
    let sentence = |(words, mut names): (&str, Vec<String>)| {
        names.sort();
        let rest = names.split_off(names.len().min(MOST_NAMES)).len();
        words.replace(
            '#',
            &(names.join(", ")
                + &if rest > 0 {
                    format!(" and {rest} more")
                } else {
                    String::new()
                }),
        )
    };
    groups.into_iter().map(sentence).collect()
}
