//! Follows each resource that a path acquires, until it is released or other code may have it. One that is still the
//! function's own at a return is lost.

use ambit_ir::{Block, Call, Name, Type, Value, Variable};
use ambit_ownership::{Family, Gives, Library};

use crate::finding::{Leak, Loss};
use crate::path::{Claim, Frame, Path, Resource};
use crate::terms::{Atom, Form, Term};
use crate::walk::Walker;

/// How many of the last tests a report names.
const MOST_TESTS: usize = 2;
/// The descriptors up to this one are taken to be the standard streams, which programs leave open on purpose.
const LAST_STANDARD: i128 = 2;

impl Walker<'_, '_> {
    /// For a call that a path goes past, before its effects.
    pub fn before_call(
        &mut self,
        path: &mut Path,
        name: Option<&Name>,
        library: Option<&Library>,
        value: Value,
        arguments: &[Term],
    ) {
        let kept = match library {
            Some(library) => library
                .keeps
                .iter()
                .fold(0, |all, &it| all | 1 << it.min(31)),
            None if path.notes.resources.is_empty() => u32::MAX,
            None => name.map_or(u32::MAX, |it| self.program.callees().kept_parameters(it)),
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
                .map(|it| it.family),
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

    /// Before the cell gets its new value.
    pub fn at_store(&mut self, path: &mut Path, address: Term, stored: Term) {
        let place = self
            .terms
            .split(address)
            .filter(|it| it.1.as_constant().is_some());
        if path
            .notes
            .resources
            .iter()
            .any(|it| it.holders.iter().any(|it| Some(*it) == place))
        {
            let is_intact: Vec<bool> = path
                .notes
                .resources
                .iter()
                .map(|it| place.is_some_and(|place| self.is_in(path, it.atom, place)))
                .collect();
            for (own, _) in path
                .notes_mut()
                .resources
                .iter_mut()
                .zip(is_intact)
                .filter(|it| it.1)
            {
                own.holders.retain(|it| Some(*it) != place);
                own.loss = own.loss.or(own
                    .resized
                    .filter(|it| it.1 == stored)
                    .map(|it| Loss::FailedResize(it.0)));
            }
        }
        let Some(atom) = self.subject(stored) else {
            return;
        };
        self.at_element(path, atom);
        let find =
            |atom: Option<Atom>| path.notes.resources.iter().find(|it| Some(it.atom) == atom);
        if let Some((array, element)) = find(self.terms.base(address))
            .zip(find(Some(atom)))
            .filter(|it| place.is_none() && it.1.variables.is_empty())
        {
            let entry = (array.atom, element.clone());
            path.notes_mut().arrays.push(entry);
        }
        let is_private = |base: Atom| {
            (self.terms[base].form == Form::Local && !path.notes.exposed.contains(&base))
                || path.notes.resources.iter().any(|it| it.atom == base)
        };
        match (
            place.filter(|it| is_private(it.0)),
            path.notes.resources.iter().position(|it| it.atom == atom),
        ) {
            (Some(place), Some(index)) => {
                let own = &mut path.notes_mut().resources[index];
                own.holders.extend((place.0 != atom).then_some(place));
                own.loss = None;
            }
            _ => self.give_away(path, atom),
        }
    }

    pub fn at_variable(
        &mut self,
        path: &mut Path,
        observation: Value,
        variable: Variable,
        term: Term,
    ) {
        let atom = self.subject(term);
        if path
            .notes
            .resources
            .iter()
            .all(|it| it.variables.contains(&variable) == (Some(it.atom) == atom))
            || !self.program.is_named(variable)
        {
            return;
        }
        for own in &mut path.notes_mut().resources {
            let had_it = own.variables.contains(&variable);
            own.variables.retain(|it| *it != variable);
            if Some(own.atom) == atom {
                own.variables.push(variable);
                (own.loss, own.last_variable) = (None, Some(variable));
            } else if had_it && own.variables.is_empty() && own.holders.is_empty() {
                own.loss = Some(
                    own.resized
                        .filter(|it| it.1 == term)
                        .map_or(Loss::Overwritten(observation), |it| {
                            Loss::FailedResize(it.0)
                        }),
                );
            }
        }
    }

    /// For a value that is tested, kept or passed on. If it is from an array, that may be how its elements are released.
    pub fn at_element(&mut self, path: &mut Path, atom: Atom) {
        let array = if let Form::Loaded(address) = self.terms[atom].form {
            self.terms.base(address)
        } else {
            None
        };
        let is_own = |it: &(Atom, Resource)| Some(it.0) == array || it.1.atom == atom;
        if path.notes.arrays.iter().any(is_own) {
            path.notes_mut().arrays.retain(|it| !is_own(it));
        }
    }

    /// What is found equal to something else has another name from now on.
    pub fn at_equality(&mut self, path: &mut Path, claim: Claim) {
        if !path.notes.resources.is_empty() {
            let claim = self.terms.plain(claim);
            let atoms = self.terms.multiples(claim.term).clone();
            atoms
                .iter()
                .filter(|_| atoms.len() > 1 && claim.is_inside && claim.range.constant().is_some())
                .for_each(|it| self.give_away(path, it.0));
        }
    }

    /// Before a loop's later rounds make a path forget all cells.
    pub fn note_elements(&mut self, path: &mut Path) {
        let resources = &path.notes.resources;
        let elements = resources
            .iter()
            .filter(|it| it.variables.is_empty())
            .filter_map(|it| match it.holders[..] {
                [cell]
                    if resources.iter().any(|it| it.atom == cell.0)
                        && self.is_in(path, it.atom, cell) =>
                {
                    Some((cell.0, it.clone()))
                }
                _ => None,
            });
        let elements: Vec<_> = elements.collect();
        if !elements.is_empty() {
            path.notes_mut().arrays.extend(elements);
        }
    }

    pub fn at_branch(&mut self, path: &mut Path, block: Block, truth: bool) {
        if self.stack.len() == 1 && !path.notes.resources.is_empty() {
            for own in path
                .notes_mut()
                .resources
                .iter_mut()
                .filter(|it| it.loss.is_none())
            {
                own.tests.push((block, truth));
                own.tests
                    .drain(..own.tests.len().saturating_sub(MOST_TESTS));
            }
        }
    }

    /// At a return, or without one where a path is given up, which loses only what has lost its last reference.
    pub fn find_leaks(&mut self, path: &Path, block: Option<Block>, result: Option<Term>) {
        let (result, mut held) = (result.and_then(|it| self.subject(it)), Vec::new());
        for own in path
            .notes
            .resources
            .iter()
            .filter(|it| Some(it.atom) != result)
        {
            let term = self.terms.term(own.atom);
            let range = path.range(&mut self.terms, term);
            let is_real = range.constant().is_none()
                && range.high
                    > if own.family == Family::DESCRIPTOR {
                        LAST_STANDARD
                    } else {
                        0
                    };
            // One that another resource holds goes with that.
            let is_alone = own
                .holders
                .iter()
                .all(|&it| self.terms[it.0].form == Form::Local && self.is_in(path, own.atom, it));
            let is_left = own
                .resized
                .is_none_or(|it| path.is_zero(&mut self.terms, it.1));
            let is_ours = own.resized.is_none_or(|it| it.0 != own.acquired)
                || matches!(own.loss, Some(Loss::FailedResize(_)));
            // A descriptor that gets no name takes the place of a standard stream.
            let is_real = is_real
                && (own.family != Family::DESCRIPTOR
                    || own.last_variable.is_some()
                    || !own.holders.is_empty());
            if is_real && is_alone && is_left && is_ours {
                held.push(own.acquired);
                own.loss
                    .or(block.map(Loss::Return))
                    .into_iter()
                    .for_each(|it| self.note_leak(own, it));
            }
        }
        if let Some(block) = block {
            self.found
                .held_at
                .entry(block)
                .and_modify(|it| it.retain(|it| held.contains(it)))
                .or_insert(held);
        }
    }

    /// Other code may have it from now on, with all that it holds.
    pub fn give_away(&mut self, path: &mut Path, atom: Atom) {
        if self.terms[atom].form == Form::Local && !path.notes.exposed.contains(&atom) {
            path.notes_mut().exposed.push(atom);
        }
        if path.notes.resources.iter().any(|it| it.atom == atom) {
            path.notes_mut().resources.retain(|it| it.atom != atom);
        }
        self.give_contents_away(path, atom);
    }

    pub fn give_term_away(&mut self, path: &mut Path, term: Term) {
        self.subject(term)
            .into_iter()
            .for_each(|it| self.give_away(path, it));
    }

    pub fn give_contents_away(&mut self, path: &mut Path, owner: Atom) {
        if path.notes.arrays.iter().any(|it| it.0 == owner) {
            path.notes_mut().arrays.retain(|it| it.0 != owner);
        }
        self.give_cells_away(path, owner);
    }

    pub fn give_cells_away(&mut self, path: &mut Path, owner: Atom) {
        while let Some(held) = path
            .notes
            .resources
            .iter()
            .find(|it| it.holders.iter().any(|it| it.0 == owner))
            .map(|it| it.atom)
        {
            self.give_away(path, held);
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

    fn note_leak(&mut self, own: &Resource, loss: Loss) {
        if self
            .found
            .leaks
            .iter()
            .all(|it| (it.acquired, it.loss) != (own.acquired, loss))
        {
            let (acquired, family, variable, tests) = (
                own.acquired,
                own.family,
                own.last_variable,
                own.tests.clone(),
            );
            self.found.leaks.push(Leak {
                acquired,
                family,
                loss,
                variable,
                tests,
                is_always_held: false,
            });
        }
    }

    /// Whether a cell is still known to hold a resource. If not, a load from it has given something else.
    fn is_in(&self, path: &Path, atom: Atom, (owner, offset): (Atom, Term)) -> bool {
        path.contents(owner).is_some_and(|it| {
            it.cells
                .iter()
                .any(|it| it.offset == offset && self.subject(it.held.term) == Some(atom))
        })
    }

    /// The object that a pointer is into, or a descriptor.
    fn subject(&self, term: Term) -> Option<Atom> {
        self.terms.base(term).or(self.terms.only_atom(term))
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
