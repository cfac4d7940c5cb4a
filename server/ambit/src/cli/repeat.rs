//! Prints what an earlier run did, where nothing that it read has changed. That spares even the reading of the program.

use ambit_codec::{Digest, Digester, decode, encode};
use ambit_workspace::{Build, Configurator, Database, Db, absolute, identity};
use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::Options;
use super::sources::Sources;
use crate::output::terminal::has_colour;

#[derive(Serialize, Deserialize)]
pub struct Printed {
    pub output: String,
    pub has_reports: bool,
    pub has_lost_pointers: bool,
}

pub fn unless_repeated(
    command: &str,
    sources: Sources,
    configurator: &mut Configurator,
    options: &Options,
    run: impl FnOnce(&mut Database, Sources, &mut Configurator) -> Result<Printed>,
) -> Result<Printed> {
    // The process is about to end, which frees it all at once.
    let db = &mut *std::mem::ManuallyDrop::new(options.database());
    let Some((store, key)) = options
        .store()
        .and_then(|store| Some((store, key(db, command, &sources, configurator, options)?)))
    else {
        return run(db, sources, configurator);
    };
    // Output that spells the project's folder is of no use in another checkout.
    let here = Digest::of((key, crate::output::project_root()));
    let found = [key, here].into_iter().find_map(|key| {
        store.find(key, |paths| {
            Some(options.database().digest_of_paths(&paths))
        })
    });
    if let Some(printed) = found.and_then(|it| decode(&it.1)) {
        return Ok(printed);
    }
    let printed = run(db, sources, configurator)?;
    let (paths, bytes) = (db.asked_paths(), encode(&printed));
    let is_local = db.shared().root_in(&bytes).is_some()
        || matches!(options.format, super::Format::Sarif | super::Format::Html);
    store.add(
        if is_local { here } else { key },
        &paths,
        db.digest_of_paths(&paths),
        &bytes,
    );

    Ok(printed)
}

/// Of all that the output depends on, but for the sources and headers. `None` where that is not known.
fn key(
    db: &Database,
    command: &str,
    sources: &Sources,
    configurator: &mut Configurator,
    options: &Options,
) -> Option<Digest> {
    (options.since.is_none() && options.baseline.is_none() && sources.unreadable.is_empty())
        .then_some(())?;
    let mut digester = Digester::default();
    digester.add((command, options.format, &options.entry, has_colour()));

    let shared = db.shared();
    digester.add(shared.portable(&absolute(".".as_ref())));
    for file in &sources.files {
        let own = configurator.configure(file);
        configurator.mistakes(file).is_empty().then_some(())?;
        let mut build = Build::clone(&own.build);
        let folders = &mut build.preprocessor;
        folders
            .search
            .iter_mut()
            .chain(&mut folders.system)
            .for_each(|it| *it = shared.portable(it).to_owned());
        // A macro that spells the root has another length in another checkout, so only forced includes lose it.
        let lines = folders.prelude.lines().map(|it| {
            if it.starts_with("#include") {
                shared.without_root(it)
            } else {
                it.into()
            }
        });
        digester.add(Vec::from_iter(lines));
        folders.prelude.clear();
        digester.add((
            shared.portable(file).as_os_str(),
            file.is_absolute(),
            shared.portable(&absolute(file)),
            shared.portable(&identity(file)),
        ));
        digester.add((
            format!("{build:?}"),
            shared.without_root(&format!("{:?}", own.settings)),
            own.problems,
        ));
    }
    Some(digester.digest())
}
