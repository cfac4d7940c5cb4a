//! The calls that acquire, release or take over a resource.

use ambit_ir::{Call, Name, Type, Value};
use ambit_ownership::{Family, Gives, Library, kept_by};

use crate::finding::Loss;
use crate::path::{Frame, Path, Resource};
use crate::terms::{Atom, Form, Term};
use crate::walk::Walker;

impl Walker<'_, '_> {
    /// For a call that a path goes past, before its effects.
    pub fn before_call(
        &mut self,
        path: &mut Path,
        name: Option<&Name>,
        library: Option<&Library>,
        (value, call): (Value, &Call),
        arguments: &[Term],
    ) {
        let kept = match library {
            Some(library) => library
                .keeps
                .iter()
                .fold(0, |all, &it| all | 1 << it.min(31)),
            None if path.notes.resources.is_empty() => u32::MAX,
            None => kept_by(self.function(), name, call, self.program.callees()),
        };
        for (index, &argument) in arguments.iter().enumerate() {
            match self.subject(argument) {
                Some(atom) if kept >> index.min(31) & 1 == 1 => {
                    self.at_element(path, atom);
                    self.give_away(path, atom)
                }
                Some(atom) if library.is_none_or(|it| it.sends.contains(&index)) => {
                    self.give_contents_away(path, atom)
                }
                _ => {}
            }
        }
        if let Some((index, family)) = library.and_then(|it| it.releases)
            && let Some(atom) = self.subject(arguments[index])
        {
            self.release(path, atom, family, self.outer_call().unwrap_or(value));
        }
    }

    pub fn after_call(
        &mut self,
        path: &mut Path,
        name: Option<&Name>,
        library: Option<&Library>,
        (value, call): (Value, &Call),
        result: Term,
    ) {
        let (acquired, ty) = (
            self.outer_call().unwrap_or(value),
            self.function().ty(value),
        );
        let family = match library.map(|it| it.gives) {
            Some(Gives::Resource(family)) => Some(family),
            Some(Gives::Resized) => {
                let old = self.term(path, call.arguments[0]);
                self.resize(path, old, acquired, result)
                    .then_some(Family::MEMORY)
            }
            // The result is not followed back to the argument.
            Some(Gives::Into(index)) => {
                let argument = self.term(path, call.arguments[index]);
                let is_used = argument != result && self.is_used(value);
                self.subject(argument)
                    .filter(|_| is_used)
                    .into_iter()
                    .for_each(|it| self.give_away(path, it));
                None
            }
            Some(_) => None,
            None => name
                .filter(|_| ty != Type::Opaque)
                .and_then(|it| self.program.callees().acquired(it))
                .filter(|it| it.is_owned)
                .map(|it| it.family)
                .or_else(|| {
                    (self.stack.len() == 1).then(|| self.program.believed_resource(value))?
                }),
        };

        if let Some((family, atom)) = family.zip(self.terms.only_atom(result)) {
            if family == Family::DESCRIPTOR && library.is_some() {
                self.terms[atom].range.low = family.failure();
            }
            path.notes_mut()
                .resources
                .push(resource(atom, family, acquired));
        }
    }

    /// A callee that takes something over on some paths is trusted to, where it has gone another way by a guess: a table may
    /// be known not to have the key yet. Not so where it has told a caller that listens of its failure. The same goes for
    /// a constructor that files its result away on some paths.
    pub fn after_taker(
        &mut self,
        path: &mut Path,
        frame: &Frame,
        name: &Name,
        call: Value,
        result: Option<Term>,
    ) {
        let has_failed = result
            .and_then(Term::as_constant)
            .is_some_and(|it| it < 0 || path.notes.failed_at > frame.guesses_at_entry);
        if path.notes.resources.is_empty() {
            return;
        }
        let (has_guessed, is_heard) = (path.guesses > frame.guesses_at_entry, self.is_used(call));
        let is_filed = || {
            self.program
                .callees()
                .acquired(name)
                .is_some_and(|it| it.is_filed)
        };
        if let Some(result) = result.filter(|_| has_guessed && is_filed()) {
            self.give_term_away(path, result);
        }
        // The guess that makes it fail may have been made in an earlier call.
        if (has_guessed || has_failed) && !(has_failed && is_heard) {
            let kept = self.program.callees().kept_parameters(name);
            let taken = frame
                .arguments
                .iter()
                .enumerate()
                .filter(|it| kept >> it.0.min(31) & 1 == 1);
            taken.for_each(|it| self.give_term_away(path, it.1.term));
        }
    }

    /// What a callee has acquired and does not give to its caller is its own business.
    pub fn after_callee(
        &mut self,
        path: &mut Path,
        frame: &Frame,
        call: Value,
        result: Option<Term>,
    ) {
        let result = result.and_then(|it| self.subject(it));
        let is_own = |it: &Resource| {
            it.acquired == call
                && Some(it.atom) != result
                && it
                    .holders
                    .iter()
                    .all(|cell| frame.objects.iter().any(|it| it.1 == cell.0))
        };
        if path.notes.resources.iter().any(is_own) {
            path.notes_mut().resources.retain(|it| !is_own(it));
        }
    }

    fn release(&mut self, path: &mut Path, atom: Atom, family: Family, call: Value) {
        if path.notes.resources.is_empty() {
            return;
        }
        self.at_element(path, atom);
        if let Some((_, element)) = path
            .notes
            .arrays
            .iter()
            .find(|it| it.0 == atom && self.stack.len() == 1)
        {
            self.note_leak(&element.clone(), Loss::WithOwner(call));
        }
        let is_lost = |it: &Resource| {
            it.holders
                .iter()
                .all(|&cell| cell.0 != atom || self.is_in(path, it.atom, cell))
        };
        let members: Vec<Atom> = path
            .notes
            .resources
            .iter()
            .filter(|it| it.holders.iter().any(|it| it.0 == atom) && is_lost(it))
            .map(|it| it.atom)
            .collect();
        for own in path
            .notes_mut()
            .resources
            .iter_mut()
            .filter(|it| members.contains(&it.atom))
        {
            own.holders.retain(|it| it.0 != atom);
            own.loss = (own.holders.is_empty() && own.variables.is_empty())
                .then_some(Loss::WithOwner(call));
        }
        if let Some(own) = path
            .notes
            .resources
            .iter()
            .find(|it| it.atom == atom && it.family != family && self.stack.len() == 1)
            .cloned()
        {
            self.note_leak(&own, Loss::WrongRelease(call));
        }
        self.give_away(path, atom);
    }

    /// Whether the result is the function's own. Memory that it has not acquired is followed from here, for the case that
    /// the result takes its place.
    fn resize(&mut self, path: &mut Path, old: Term, call: Value, result: Term) -> bool {
        let Some(atom) = self.subject(old) else {
            return true;
        };
        self.give_contents_away(path, atom);
        let is_own = path.notes.resources.iter().any(|it| it.atom == atom);
        if !is_own
            && self.stack.len() == 1
            && let Form::Loaded(address) = self.terms[atom].form
        {
            let holders = Vec::from_iter(
                self.terms
                    .split(address)
                    .filter(|it| it.1.as_constant().is_some()),
            );
            path.notes_mut().resources.push(Resource {
                holders,
                ..resource(atom, Family::MEMORY, call)
            });
        }
        path.notes_mut()
            .resources
            .iter_mut()
            .filter(|it| it.atom == atom)
            .for_each(|it| it.resized = Some((call, result)));
        is_own
    }
}

fn resource(atom: Atom, family: Family, acquired: Value) -> Resource {
    Resource {
        atom,
        family,
        acquired,
        holders: Vec::new(),
        variables: Vec::new(),
        last_variable: None,
        loss: None,
        resized: None,
        tests: Vec::new(),
    }
}
