//! The variables and cells that hold a resource, and the ways in which other code gets to know it.

use ambit_ir::{Value, Variable};

use crate::finding::Loss;
use crate::path::{Cell, Claim, Path, Resource};
use crate::terms::{Atom, Form, Term};
use crate::walk::Walker;

impl Walker<'_, '_> {
    /// Before the cell gets its new value.
    pub fn at_store(&mut self, path: &mut Path, store: Value, address: Term, stored: Term) {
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
                if own.holders.is_empty() && own.variables.is_empty() && self.stack.len() == 1 {
                    own.loss = own.loss.or(Some(Loss::Stored(store)));
                }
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
                || self.is_steady_global(base)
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

    /// For code that is not followed, which can name any global.
    pub fn give_globals_away(&mut self, path: &mut Path) {
        for (global, _) in self.global_holders(path) {
            self.give_cells_away(path, global);
        }
    }

    /// The cells of globals that hold a resource.
    pub fn global_holders(&self, path: &Path) -> Vec<(Atom, Option<Cell>)> {
        let holders = path.notes.resources.iter().flat_map(|it| &it.holders);
        let cell = |owner: Atom, offset: Term| {
            path.contents(owner)?
                .cells
                .iter()
                .find(|it| it.offset == offset)
                .copied()
        };
        holders
            .filter(|it| self.is_steady_global(it.0))
            .map(|it| (it.0, cell(it.0, it.1)))
            .collect()
    }

    pub fn is_resource(&self, path: &Path, term: Term) -> bool {
        path.notes
            .resources
            .iter()
            .any(|it| Some(it.atom) == self.subject(term))
    }

    /// Whether a cell is still known to hold a resource. If not, a load from it has given something else.
    pub(super) fn is_in(&self, path: &Path, atom: Atom, (owner, offset): (Atom, Term)) -> bool {
        path.contents(owner).is_some_and(|it| {
            it.cells
                .iter()
                .any(|it| it.offset == offset && self.subject(it.held.term) == Some(atom))
        })
    }

    /// The object that a pointer is into, or a descriptor.
    pub(super) fn subject(&self, term: Term) -> Option<Atom> {
        self.terms.base(term).or(self.terms.only_atom(term))
    }

    /// A handler may take what is in a `volatile` one.
    fn is_steady_global(&self, atom: Atom) -> bool {
        matches!(self.terms[atom].form, Form::Global(_))
            && self.statics.get(&atom).is_some_and(|it| !it.is_volatile)
    }
}
