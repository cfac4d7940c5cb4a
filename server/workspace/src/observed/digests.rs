//! What each note stands for in the program as it is now.

use std::hash::Hash;
use std::sync::Arc;

use ambit_codec::{Digest, Digester, digest_of};
use ambit_ir::Name;
use ambit_preprocess::{Flags, Token};
use salsa::plumbing::FromId;

use super::trace::{Note, Seen, Trace};
use crate::config::Settings;
use crate::inputs::{Db, Program, Unit};
use crate::link::{self, GlobalName};
use crate::passes::{self, digest_of_pass};
use crate::queries::{Function, file_scope};

/// Gives the digest of a [`Compared`](super::Compared) by its number and its function.
pub type Comparer = for<'db> fn(&'db dyn Db, Program, u16, Option<Function<'db>>) -> Option<Digest>;

/// A function by its unit's name and its position there.
type Place = (Arc<str>, usize);

/// A note as the store has it.
pub(super) type Kept = Seen<Place, Arc<str>>;

pub(super) struct Checker<'db> {
    pub db: &'db dyn Db,
    pub program: Program,
    pub compare: Comparer,
}

impl<'db> Checker<'db> {
    /// `None` where it has seen what no digest stands for.
    pub fn kept(&self, trace: &Trace) -> Option<Vec<Kept>> {
        let place = |id: &salsa::Id| place_of(self.db, Function::from_id(*id));
        let kept = |note: &Note| {
            Some(match note {
                Seen::Function(function) => Seen::Function(place(function)),
                Seen::Pass(function, stage) => Seen::Pass(place(function), *stage),
                Seen::Callee(unit, name) => {
                    Seen::Callee(Arc::clone(unit.name(self.db)), name.clone())
                }
                Seen::Global(name) => Seen::Global(name.clone()),
                Seen::Compared(query, function) => {
                    Seen::Compared(*query, function.as_ref().map(place))
                }
                Seen::Root => Seen::Root,
                Seen::Everything => return None,
            })
        };
        let mut all: Vec<Kept> = trace.notes().into_iter().map(kept).collect::<Option<_>>()?;
        // The same notes then make the same entry, whichever thread came first.
        all.sort_by_cached_key(|it| {
            std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, it)
        });
        Some(all)
    }

    pub fn all(&self, notes: &[Kept]) -> Option<Digest> {
        let mut digester = Digester::default();
        for note in notes {
            digester.add(self.one(note)?);
        }
        Some(digester.digest())
    }

    pub fn function(&self, function: Function<'db>) -> Digest {
        of_function(self.db, self.program, function)
    }

    fn one(&self, note: &Kept) -> Option<Digest> {
        let Checker {
            db,
            program,
            compare,
        } = *self;
        let function = |(unit, position): &Place| {
            link::function_at(db, link::unit_named(db, program, unit)?, *position)
        };
        match note {
            Seen::Function(place) => Some(of_function(db, program, function(place)?)),
            Seen::Pass(place, stage) => digest_of_pass(db, program, function(place)?, *stage),
            Seen::Callee(unit, name) => Some(of_callee(
                db,
                program,
                link::unit_named(db, program, unit)?,
                name,
            )),
            Seen::Global(name) => Some(of_global(db, program, GlobalName::new(db, name.clone()))),
            Seen::Compared(query, None) => compare(db, program, *query, None),
            Seen::Compared(query, Some(place)) => {
                compare(db, program, *query, Some(function(place)?))
            }
            Seen::Root => Some(Digest::of(db.shared().root())),
            Seen::Everything => None,
        }
    }
}

/// What tells a function from all others of its program.
pub fn place_of(db: &dyn Db, function: Function<'_>) -> (Arc<str>, usize) {
    (
        Arc::clone(function.unit(db).name(db)),
        function.position(db),
    )
}

#[salsa::tracked(returns(copy))]
fn of_function<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> Digest {
    let (mut digester, item) = (Digester::default(), function.item(db));
    digester.add((
        of_unit(db, function.unit(db)),
        function.position(db),
        function.source(db),
        function.is_damaged(db),
        function.is_in_main_file(db),
    ));
    digester.add((item.body, item.unbalanced, item.tokens.len()));
    item.tokens
        .iter()
        .for_each(|it| digester.add((meaning(db, it), it.flags, it.span)));
    digester.add(
        db.shared()
            .digests
            .of(link::sites(db, program, function), digest_of),
    );
    digester.add([
        *link::has_unchecked_callers(db, program, function),
        *link::is_address_taken(db, program, function),
        *link::is_overridden(db, program, function),
        *link::starts_alone(db, program, function),
        link::callers_in_sight(db, program, function),
        link::changes_unseen(db, program, function, None),
    ]);
    digester.add(Vec::from_iter(
        link::outermost_callers(db, program, function)
            .iter()
            .map(|&it| place_of(db, it)),
    ));
    digester.add(digest_of(passes::declared(db, program, function)));
    digester.add(digest_of(link::thread_findings(db, program, function)));
    digester.digest()
}

#[salsa::tracked(returns(copy))]
fn of_unit(db: &dyn Db, unit: Unit) -> Digest {
    let (mut digester, scope, build) = (Digester::default(), file_scope(db, unit), unit.build(db));
    // What is left out only chooses the files, and how they become tokens.
    let settings = Settings {
        exclude: Vec::new(),
        compiler: None,
        ..unit.settings(db).clone()
    };
    digester.add((
        unit.name(db),
        scope.lacks_headers(),
        &build.target,
        build.dialect,
        format!("{settings:?}"),
    ));
    for item in scope.items() {
        digester.add(db.shared().digests.of(item, |item| {
            let mut own = Digester::default();
            own.add((item.body, item.is_from_system(), item.interface().len()));
            item.interface().iter().for_each(|it| {
                own.add((
                    meaning(db, it),
                    it.flags - Flags::LAYOUT,
                    it.flags & Flags::SPACE_BEFORE,
                ))
            });
            own.digest()
        }));
    }
    digester.digest()
}

fn meaning(db: &dyn Db, token: &Token) -> impl Hash {
    let text = if token.flags.contains(Flags::PRESUMED) {
        db.shared().without_root(token.text())
    } else {
        token.text().into()
    };
    (text, token.kind as u8, token.pack)
}

fn of_callee(db: &dyn Db, program: Program, unit: Unit, name: &Name) -> Digest {
    let found = [
        link::find_function(db, program, unit, name),
        link::called_function(db, program, unit, name),
    ];
    let written = [Some(program), None].map(|it| passes::written_for(db, it, unit, name));
    digest_of(&(
        found.map(|it| it.map(|it| place_of(db, it))),
        written,
        link::untrusted_parameters(db, program, unit, name),
    ))
}

#[salsa::tracked(returns(copy))]
fn of_global<'db>(db: &'db dyn Db, program: Program, name: GlobalName<'db>) -> Digest {
    Digest::of((
        link::initializer(db, program, name.name(db)),
        link::is_shared(db, program, name),
        *link::is_volatile(db, program, name),
    ))
}
