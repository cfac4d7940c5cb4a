//! Reads a header once for all the files that include it, where their macros agree.
//!
//! While a header of the main file is read, all that it asks of the state before it is noted, with
//! what it changes and the tokens that it gives. Any other `#include` that would get the same answers
//! takes those.

use std::path::PathBuf;
use std::sync::Arc;

use super::Reader;
use crate::headers::{Definitions, Key, Reading};
use crate::macros::Macro;
use crate::source::SourceText;
use crate::state::Pragmas;
use crate::symbol::Symbol;
use crate::token::{Flags, Span, Token};

/// A reading that is under way, with the lengths that the reader's lists had at its start.
pub(crate) struct Recording {
    key: Key,
    text: Arc<SourceText>,
    asked: Definitions,
    defined: Definitions,
    before: (Pragmas, Flags),
    once: usize,
    lookups: usize,
    tokens: usize,
    inclusions: usize,
}

impl Reader<'_> {
    pub fn definition(&mut self, name: Symbol) -> Option<&Arc<Macro>> {
        let found = self.state.macros.get(name);
        if let Some(recording) = self
            .recording
            .as_mut()
            .filter(|it| !it.defined.contains_key(&name))
        {
            recording
                .asked
                .entry(name)
                .or_insert_with(|| found.cloned());
        }
        found
    }

    pub fn define(&mut self, name: Symbol, definition: Option<Arc<Macro>>) {
        if let Some(recording) = &mut self.recording {
            recording.defined.insert(name, definition.clone());
        }
        self.state.macros.set(name, definition);
    }

    /// Goes on in a header, or takes what another reading of it gave.
    pub fn enter_header(
        &mut self,
        path: PathBuf,
        text: Arc<SourceText>,
        found_in: Option<usize>,
        site: Span,
    ) {
        let is_whole = !self.in_header() && !self.in_arguments;
        if let Some(shared) = self.files.shared().filter(|_| is_whole) {
            let options = self.options;
            let key = Key {
                path: path.clone(),
                found_in,
                search: options.search.clone(),
                quote_only: options.quote_only,
                system: options.system.clone(),
                is_system: self.is_system(&path, found_in),
                pack: options.pack,
            };
            if let Some(reading) = shared.find(&key, |it| it.text == text && self.agrees_with(it)) {
                return self.replay(&reading);
            }
            self.recording = Some(Recording {
                key,
                text: Arc::clone(&text),
                asked: Definitions::default(),
                defined: Definitions::default(),
                before: (self.state.pragmas.clone(), self.inherited),
                once: self.state.once.len(),
                lookups: self.lookups.len(),
                tokens: self.output.len(),
                inclusions: self.inclusions.count(),
            });
        }
        self.read_headers += usize::from(is_whole);
        self.enter_included(path, text, found_in, site);
    }

    /// Called when the main file is read again.
    pub fn share_header(&mut self) {
        let (Some(recording), Some(shared)) = (self.recording.take(), self.files.shared()) else {
            return;
        };
        let (earlier, once) = self.state.once.split_at(recording.once);
        let lookups = self.lookups[recording.lookups..].to_vec();
        let found = lookups.iter().filter_map(|it| it.answer.clone()?.ok());
        let guard = |path: &PathBuf| Some((path.clone(), *self.include_guards.get(path)?));
        let paths = lookups
            .iter()
            .map(|it| &it.path)
            .chain([&recording.key.path]);
        let reading = Reading {
            found: found
                .map(|it| (Arc::clone(&it), earlier.contains(&it)))
                .collect(),
            include_guards: paths.filter_map(guard).collect(),
            once: once.to_vec(),
            after: (self.state.pragmas.clone(), self.inherited),
            tokens: self.output[recording.tokens..].to_vec(),
            inclusions: self.inclusions.since(recording.inclusions),
            lookups,
            text: recording.text,
            asked: recording.asked,
            defined: recording.defined,
            before: recording.before,
            last_use: 0.into(),
        };
        shared.add(recording.key, reading);
    }

    fn agrees_with(&self, reading: &Reading) -> bool {
        let state = &self.state;
        (&reading.before.0, reading.before.1) == (&state.pragmas, self.inherited)
            && reading
                .asked
                .iter()
                .all(|(&name, it)| state.macros.get(name) == it.as_ref())
            && reading
                .found
                .iter()
                .all(|(text, was_out)| state.once.contains(text) == *was_out)
            && reading.lookups.iter().all(|it| it.is_current(self.files))
    }

    fn replay(&mut self, reading: &Reading) {
        reading
            .defined
            .iter()
            .for_each(|(&name, it)| self.state.macros.set(name, it.clone()));
        if !reading.once.is_empty() {
            Arc::make_mut(&mut self.state.once).extend_from_slice(&reading.once);
        }
        (self.state.pragmas, self.inherited) = reading.after.clone();
        self.include_guards
            .extend(reading.include_guards.iter().cloned());
        self.lookups.extend_from_slice(&reading.lookups);
        let site = self.include_site;
        let moved = self.inclusions.append(&reading.inclusions, move |_| site);
        self.output.extend(reading.tokens.iter().map(|&it| Token {
            span: moved(it.span),
            ..it
        }));
    }
}
