//! Tries a header: by itself, and before each of the files.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ambit_ide::{FileView, InferredContract, SourceText, Stage, Standing};
use ambit_workspace::{
    Build, Database, Pass, Program, Unit, absolute, contract, file_scope, item_contract, lowered,
    parsed, run_pass,
};
use rayon::prelude::*;

use super::tags;
use crate::cli::analyze::Units;
pub(super) struct Header {
    /// A program of its own, in which the header is a file.
    db: Database,
    path: PathBuf,
    /// The header by itself, and each of the files after it.
    alone: Unit,
    program: Program,
}

/// What a header makes of a prototype and its clauses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reading {
    Unreadable,
    /// The clauses name what only a file that includes the header has, such as the members of its own struct.
    Deferred,
    Whole,
}

impl Header {
    pub fn new(from: &Database, program: Program, units: &Units<'_>) -> Option<Header> {
        let (db, path) = (Database::default(), absolute(Path::new("<contracts>.h")));
        let unit = |path: &Path, like: Unit, build: Build| {
            Unit::new(
                &db,
                path.to_owned(),
                path.to_string_lossy().into(),
                Arc::new(build),
                like.settings(from).clone(),
                Vec::new(),
            )
        };
        let first = units.first()?.1;
        let users = units.iter().map(|&(_, it)| {
            let mut build = Build::clone(it.build(from));
            build.preprocessor.prelude += &format!("\n#include \"{}\"\n", path.display());
            unit(it.path(from), it, build)
        });
        let (alone, users) = (
            unit(&path, first, Build::clone(first.build(from))),
            users.collect(),
        );
        let program = db.add_program(users, program.entries(from).clone());
        Some(Header {
            db,
            path,
            alone,
            program,
        })
    }

    pub fn readings(&mut self, includes: &str, all: &[InferredContract]) -> Vec<Reading> {
        self.set(format!(
            "{includes}{}{}",
            tags(all.iter()),
            all.iter()
                .map(InferredContract::prototype)
                .collect::<String>()
        ));
        let (scope, items) = (
            file_scope(&self.db, self.alone),
            &parsed(&self.db, self.alone).items,
        );
        let own = items.iter().enumerate().filter(|it| {
            it.1.file.is_none() && it.1.item.is_annotated() && scope.doubt(it.0).is_none()
        });
        let read = own.filter_map(|(position, placed)| {
            let is_whole = item_contract(&self.db, self.alone, position)
                .rejected
                .is_empty();
            Some((
                placed.item.names.ordinary.first()?.as_str(),
                if is_whole {
                    Reading::Whole
                } else {
                    Reading::Deferred
                },
            ))
        });
        let read: HashMap<&str, Reading> = read.collect();
        all.iter()
            .map(|it| read.get(it.name).copied().unwrap_or(Reading::Unreadable))
            .collect()
    }

    /// A hash of what the files mean after some text.
    pub fn meaning(&mut self, text: &str) -> Vec<u64> {
        self.set(text.to_owned());
        let each =
            self.program
                .units(&self.db)
                .par_iter()
                .map_with(self.db.clone(), |db, &unit| {
                    let (parsed, mut hasher) = (parsed(db, unit), DefaultHasher::new());
                    let doubts = parsed.files[0]
                        .declarations
                        .iter()
                        .filter(|&&it| file_scope(db, unit).doubt(it).is_some());
                    (parsed.problems.len(), doubts.count()).hash(&mut hasher);
                    parsed.files[0]
                        .functions
                        .iter()
                        .map(|it| lowered(db, it.1))
                        .for_each(|it| (&it.function, it.doubt.is_some()).hash(&mut hasher));
                    hasher.finish()
                });
        each.collect()
    }

    pub fn standings(&mut self, text: String) -> Vec<Vec<Standing>> {
        self.set(text);
        let program = self.program;
        run_pass(&self.db, program, Pass::First, &|_| true, &|db, it| {
            _ = contract(db, program, it, Stage::Quick)
        });
        run_pass(&self.db, program, Pass::Second, &|_| true, &|db, it| {
            ambit_ide::settle(db, program, it, false)
        });
        standings(&self.db, program)
    }

    fn set(&mut self, text: String) {
        self.db
            .set_text(&self.path, Some(Arc::new(SourceText::new(text))));
    }
}

/// For each unit.
pub(super) fn standings(db: &Database, program: Program) -> Vec<Vec<Standing>> {
    program
        .units(db)
        .par_iter()
        .map_with(db.clone(), |db, &it| {
            FileView::new(db, program, it, Stage::Settled).standings()
        })
        .collect()
}
