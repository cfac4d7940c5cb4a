//! The contract that one declaration of a function states, in annotations, attributes and its parameters.
//!
//! Names are looked up at the end of the file, so a header of contracts may speak of the members of a struct
//! that is completed later.

mod attributes;
mod secrets;
mod untrusted;

use ambit_contract::{Assigns, Declared, Form, Region, Source, Stated, StatedAs, Term};
use ambit_ir::{self as ir, RecordId};
use ambit_preprocess::{Symbol, sym};
use ambit_syntax::{Field, Item, Kind, Node, TokenRange, parse_declaration};

use crate::annotations::{Clause, Refusal, clauses_of, targets};
use crate::doubts::Doubt;
use crate::flows::{Mark, Marked};
use crate::items::without_body;
use crate::lowerer::Lowerer;
use crate::scopes::{FileScope, Scope};
use crate::types::Type;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ItemContract {
    pub declared: Declared,
    /// What an item says that has been made of `type invariant` or `global invariant`.
    pub invariant: Option<Invariant>,
    pub records: Vec<RecordParameter>,
    /// With `None` for the result.
    pub untrusted_parameters: Vec<Option<u32>>,
    /// A global counts as one.
    pub untrusted_members: Vec<ir::Member>,
    /// What it declares `secret` or `public`.
    pub marks: Vec<Mark<Marked>>,
    pub is_of_function: bool,
    /// Where each clause stands.
    pub places: Vec<(Source, TokenRange)>,
    pub rejected: Vec<Doubt>,
}

/// About the record that parameter 0 points to, or without one about globals.
#[derive(Clone, Debug, PartialEq)]
pub struct Invariant {
    pub record: Option<RecordId>,
    pub stated: Stated,
}

/// A parameter, or with `None` the result, that points to a record.
#[derive(Clone, Debug, PartialEq)]
pub struct RecordParameter {
    pub index: Option<u32>,
    pub record: RecordId,
    pub is_constant: bool,
    /// What `counted_by` says of its members.
    pub counted: Vec<Stated>,
}

struct Reader<'a, 't> {
    lowerer: Lowerer<'a>,
    owner: &'static str,
    parameters: Vec<(Node<'t>, u32, Type)>,
    contract: ItemContract,
}

/// By its tokens alone.
pub fn may_have_contract(item: &Item) -> bool {
    let tokens = item.interface();
    let says_more = |it: &[ambit_preprocess::Token]| {
        it[1].text() == "restrict"
            || (it[0].is(sym::OPEN_BRACKET) && it[1].is(sym::STATIC))
            || (it[1].is(sym::OPEN_PAREN) && matches!(it[0].text(), "access" | "__access__"))
    };
    item.is_annotated() || tokens.windows(2).any(says_more)
}

impl FileScope {
    /// An empty function for its target.
    pub fn blank_function(&self) -> ir::Function {
        Lowerer::new(self, 0).ir.function().blank()
    }

    /// That of the item at a position, with the tokens of `more` annotations before it.
    pub fn contract_at(&self, position: usize, more: &[ambit_preprocess::Token]) -> ItemContract {
        let tokens = [more, &without_body(&self.items()[position])].concat();
        let Ok(tree) = parse_declaration(&tokens, &|name| self.kind_of(name, position)) else {
            return ItemContract::default();
        };
        let Some(node) = tree
            .root()
            .children()
            .next()
            .filter(|_| tree.error().is_none())
        else {
            return ItemContract::default();
        };
        let mut reader = Reader {
            lowerer: Lowerer::new(self, self.items().len()),
            owner: "",
            parameters: Vec::new(),
            contract: ItemContract::default(),
        };
        reader.read(node);
        ItemContract {
            rejected: reader.lowerer.ir.map.rejected_annotations,
            ..reader.contract
        }
    }
}

impl<'t> Reader<'_, 't> {
    fn read(&mut self, node: Node<'t>) {
        let (lowerer, holder) = (
            &mut self.lowerer,
            node.child_of_kind(Kind::InitDeclarator).unwrap_or(node),
        );
        let specifiers = lowerer.specifiers(node);
        let declarator = lowerer.declarator(&specifiers, holder);
        let is_typedef = node
            .child_of_kind(Kind::Specifiers)
            .is_some_and(|it| it.children().any(|it| it.symbol() == sym::TYPEDEF));
        let (Some(name), Some(signature), false) =
            (declarator.name, declarator.ty.signature(), is_typedef)
        else {
            self.read_untrusted_members(node, &specifiers.ty);
            self.read_secret_objects(node, &specifiers.ty);
            return clauses_of(node)
                .filter(|it| !matches!(it.keyword, sym::NO_FRAME | sym::UNTRUSTED | sym::SECRET))
                .for_each(|it| {
                    self.lowerer
                        .reject(it.condition, "no function follows it; move it")
                });
        };
        let result = lowerer.ir.types.completed(&signature.result);
        self.contract.is_of_function = true;
        (self.owner, lowerer.body.is_open) = (name.symbol().as_str(), true);
        lowerer.scopes.blocks.push(Scope::default());
        let list = declarator
            .parameters
            .into_iter()
            .flat_map(Node::children)
            .filter(|it| it.kind() != Kind::Ellipsis);
        for (index, parameter) in (u32::from(result.is_record())..).zip(list) {
            let (name, ty) = lowerer.declared_parameter(node, parameter);
            name.into_iter().for_each(|it| {
                lowerer.declare_term(it.symbol(), ty.clone(), Form::Parameter(index))
            });
            self.parameters.push((parameter, index, ty));
        }
        self.read_parameters(&result);
        for attribute in node.descendants().filter(|it| {
            it.kind() == Kind::Attribute
                && it
                    .field(Field::Name)
                    .is_some_and(|it| it.symbol().as_str().trim_matches('_') == "access")
        }) {
            self.read_access(attribute);
        }
        self.read_clauses(&clauses_of(node).collect::<Vec<_>>(), &result);
    }

    fn read_clauses(&mut self, clauses: &[Clause<'_>], result: &Type) {
        for &clause in clauses {
            let read = match clause.keyword {
                sym::REQUIRES => self
                    .stated(clause, StatedAs::Requires)
                    .map(|it| self.contract.declared.requires.push(it)),
                sym::ENSURES => {
                    self.lowerer.scopes.blocks.push(Scope::default());
                    if !result.is_void() {
                        self.lowerer.declare_term(
                            Symbol::intern("\\result"),
                            result.clone(),
                            if result.is_record() {
                                Form::Parameter(0)
                            } else {
                                Form::Result
                            },
                        );
                    }
                    let stated = self.stated(clause, StatedAs::Ensures);
                    self.lowerer.scopes.blocks.pop();
                    stated.map(|it| self.contract.declared.ensures.push(it))
                }
                sym::INVARIANT => self.read_invariant(clause),
                sym::UNTRUSTED => self.read_untrusted_parameters(clause),
                sym::SECRET | sym::PUBLIC => {
                    self.read_marks(clause, result);
                    Ok(())
                }
                sym::ASSIGNS | sym::FREES | sym::NO_FRAME => Ok(()),
                sym::ASSERT => Err("`assert` belongs before a statement; move it".to_owned()),
                _ => Err("no loop follows it; move it".to_owned()),
            };
            read.unwrap_or_else(|cause| self.lowerer.reject(clause.condition, &cause));
        }
        self.read_assigns(clauses, result);
    }

    fn stated(&mut self, clause: Clause<'_>, stated_as: StatedAs) -> Result<Stated, Refusal> {
        let words = || clause.condition.tokens().iter().map(|it| it.text());
        if words().any(|it| it == "\\result")
            && self
                .lowerer
                .scopes
                .entity(Symbol::intern("\\result"))
                .is_none()
        {
            return Err("`\\result` belongs in an `ensures` of a function that returns a value; take it out".to_owned());
        }
        let predicate = self.lowerer.predicate(clause.condition)?;
        let now = |it: &Term| {
            if let Form::Old(inner) = &*it.form {
                Some(inner.clone())
            } else {
                None
            }
        };
        let predicate = if stated_as == StatedAs::Ensures {
            predicate
        } else {
            predicate.map(&|it| it.replaced(&now))
        };
        Ok(Stated {
            predicate,
            source: self.source(stated_as, clause.text, clause.condition.range()),
        })
    }

    fn read_invariant(&mut self, clause: Clause<'_>) -> Result<(), Refusal> {
        let own = self
            .parameters
            .first()
            .map(|it| &it.2)
            .filter(|it| !it.is_void());
        let record = own
            .map(|it| {
                Ok::<_, Refusal>(
                    self.lowerer
                        .ir
                        .types
                        .ir_record(it)
                        .ok_or("its type is no complete struct; name one")?
                        .id,
                )
            })
            .transpose()?;
        self.contract.invariant = Some(Invariant {
            record,
            stated: self.stated(clause, StatedAs::Invariant)?,
        });
        Ok(())
    }

    /// The lists of one declaration add up, so one that is ignored takes the others with it.
    fn read_assigns(&mut self, clauses: &[Clause<'_>], result: &Type) {
        let lists: Vec<Clause<'_>> = clauses
            .iter()
            .copied()
            .filter(|it| it.keyword == sym::ASSIGNS)
            .collect();
        let (mut regions, mut is_whole) = (
            Vec::new(),
            clauses.iter().all(|it| it.keyword != sym::NO_FRAME),
        );
        for (list, target) in lists.iter().flat_map(|list| {
            targets(list.condition)
                .into_iter()
                .map(move |it| (list, it))
        }) {
            // What it does to its own copy of a parameter, no caller sees.
            if self.lowerer.variable_named(target).is_none() {
                is_whole &= self
                    .lowerer
                    .designated(target)
                    .map(|it| regions.push(it))
                    .map_err(|cause| self.lowerer.reject(list.condition, &cause))
                    .is_ok();
            }
        }
        let mut frees = Vec::new();
        for (list, target) in clauses
            .iter()
            .filter(|it| it.keyword == sym::FREES)
            .flat_map(|list| {
                targets(list.condition)
                    .into_iter()
                    .map(move |it| (list, it))
            })
        {
            let pointer = self
                .lowerer
                .term(|it| it.value(target).value)
                .and_then(|it| {
                    if it.ty == ir::Type::Pointer {
                        Ok(it)
                    } else {
                        Err("it needs a pointer here; pass one".to_owned())
                    }
                });
            is_whole &= pointer
                .map(|it| frees.push(it))
                .map_err(|cause| self.lowerer.reject(list.condition, &cause))
                .is_ok();
        }
        let Some(first) = lists.first() else {
            return clauses
                .iter()
                .filter(|it| it.keyword == sym::FREES)
                .for_each(|it| {
                    self.lowerer.reject(
                        it.condition,
                        "`frees` is read only beside an `assigns`; add one",
                    )
                });
        };
        let slot = self
            .lowerer
            .ir
            .types
            .size_of(result)
            .filter(|_| result.is_record());
        regions.extend(slot.map(|size| Region {
            start: pointer(0),
            count: Some(number(1)),
            size: size as u32,
        }));
        let text = lists
            .iter()
            .map(|it| it.text)
            .collect::<Vec<_>>()
            .join(", ");
        self.contract.declared.assigns = is_whole.then(|| Assigns {
            regions,
            frees,
            source: self.source(StatedAs::Assigns, &text, first.condition.range()),
        });
    }

    fn source(&mut self, stated_as: StatedAs, text: &str, range: TokenRange) -> Source {
        let source = Source {
            stated_as,
            owner: self.owner,
            text: text.into(),
        };
        self.contract.places.push((source.clone(), range));
        source
    }
}

fn pointer(index: u32) -> Term {
    Term::new(ir::Type::Pointer, Form::Parameter(index))
}

fn number(value: i128) -> Term {
    Term::new(ir::Type::Int(ir::IntType::WIDEST), Form::Int(value))
}
