//! Makes clauses of each function's contract from `type invariant`, `global invariant` and `counted_by`.
//!
//! A function requires and ensures the invariants of the records that it takes, and of the globals that it uses.
//! Which clauses it gets is a matter of precision alone, since each is checked before it is relied on.

use ambit_contract::{Declared, Form, Predicate, Stated, Term};
use ambit_ir::{
    Call, Function as Code, Member, Name, Op, RecordId, Type, Value, reverse_postorder,
};
use ambit_lower::{Invariant, RecordParameter};
use ambit_preprocess::Symbol;
use rustc_hash::FxHashSet;

use super::contracts::{invariant_items, item_contract};
use super::facts::mod_ref_set;
use super::graph::call_graph;
use super::mod_ref::ModRef;
use super::ranks::ranking;
use super::references::outside_uses;
use super::resolution::links;
use crate::inputs::{Db, Program, Unit};
use crate::queries::{Function, file_scope, ir};

/// Through how many calls a record is followed, to see whether a function sets it up or frees it.
const DEEPEST_CALL: u8 = 3;

pub fn declared_invariants_of(
    db: &dyn Db,
    program: Program,
    record: RecordId,
) -> impl Iterator<Item = &Stated> {
    invariants(db, program)
        .iter()
        .filter(move |it| it.record == Some(record))
        .map(|it| &it.stated)
}

pub(crate) fn add_invariants<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    is_false: &dyn Fn(&Stated) -> bool,
    declared: &mut Declared,
) {
    let (unit, all) = (function.unit(db), invariants(db, program));
    if all.is_empty() && !*has_counted_members(db, unit) {
        return;
    }
    for &RecordParameter {
        index,
        record,
        is_constant,
        ref counted,
    } in &item_contract(db, unit, function.position(db)).records
    {
        let pointer = Term::new(Type::Pointer, index.map_or(Form::Result, Form::Parameter));
        for stated in declared_invariants_of(db, program, record).chain(counted) {
            let moved = stated.predicate.map(&|it| {
                it.replaced(&|it| (*it.form == Form::Parameter(0)).then(|| pointer.clone()))
            });
            let parts = moved.conjuncts().into_iter().map(|part| {
                let ways = if let Predicate::Any(ways) = part {
                    ways.clone()
                } else {
                    vec![part.clone()]
                };
                Predicate::Any([vec![Predicate::is_null(&pointer)], ways].concat())
            });
            let clause = Stated {
                predicate: Predicate::All(parts.collect()),
                source: stated.source.clone(),
            };
            let user = index.map(|index| User {
                db,
                program,
                function,
                index,
                depth: DEEPEST_CALL,
            });
            declared.requires.extend(
                user.is_some_and(|it| !it.sets_up(&members(&stated.predicate)))
                    .then(|| clause.clone()),
            );
            declared.ensures.extend(
                user.is_none_or(|it| !is_constant && !it.frees())
                    .then_some(clause),
            );
        }
    }
    for (index, Invariant { stated, .. }) in all
        .iter()
        .enumerate()
        .filter(|it| it.1.record.is_none() && !is_false(&it.1.stated))
    {
        let [uses, changes] = [ModRef::Ref, ModRef::Mod]
            .map(|it| reaching(db, program, index, it).contains(&function));
        declared.requires.extend(uses.then(|| stated.clone()));
        declared.ensures.extend(changes.then(|| stated.clone()));
    }
}

#[salsa::tracked]
fn invariants(db: &dyn Db, program: Program) -> Vec<Invariant> {
    let mut all = Vec::new();
    for invariant in invariant_items(db, program)
        .iter()
        .filter_map(|&(unit, position)| item_contract(db, unit, position).invariant.as_ref())
    {
        all.extend((!all.contains(invariant)).then(|| invariant.clone()));
    }
    all
}

#[salsa::tracked]
fn has_counted_members(db: &dyn Db, unit: Unit) -> bool {
    let words = [
        "counted_by",
        "sized_by",
        "counted_by_or_null",
        "sized_by_or_null",
    ];
    let words: Vec<Symbol> = words
        .iter()
        .flat_map(|it| [Symbol::intern(it), Symbol::intern(&format!("__{it}__"))])
        .collect();
    let own = file_scope(db, unit)
        .items()
        .iter()
        .filter(|it| !it.is_from_system());
    own.flat_map(|it| it.interface())
        .any(|it| words.contains(&it.symbol))
}

/// The functions that do at least so much with a global of one invariant's, or call one that does.
/// Where its address is let out, any may.
#[salsa::tracked]
fn reaching<'db>(
    db: &'db dyn Db,
    program: Program,
    invariant: usize,
    least: ModRef,
) -> FxHashSet<Function<'db>> {
    let (order, callees, mut globals) = (
        &call_graph(db, program).order,
        &ranking(db, program).callees,
        Vec::<&Name>::new(),
    );
    for term in invariants(db, program)[invariant].stated.predicate.terms() {
        term.walk(&mut |it| {
            if let Form::Address(data) = &*it.form {
                globals.extend(data.name())
            }
        });
    }
    let escapes = |it: &(Name, ModRef)| it.1 == ModRef::Escape && globals.contains(&&it.0);
    let is_in_initializer = |name: &&Name| {
        program.units(db).iter().any(|&it| {
            outside_uses(db, it)
                .names
                .contains(&Symbol::intern(&name.text))
        })
    };
    if globals.iter().any(is_in_initializer)
        || order
            .iter()
            .any(|&it| mod_ref_set(db, it).iter().any(escapes))
    {
        return order.iter().copied().collect();
    }
    let mut found: Vec<bool> = order
        .iter()
        .map(|&it| {
            mod_ref_set(db, it)
                .iter()
                .any(|it| it.1 >= least && globals.contains(&&it.0))
        })
        .collect();
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for place in 0..order.len() {
            if !found[place] && callees[place].iter().any(|&it| found[it]) {
                (found[place], has_grown) = (true, true);
            }
        }
    }
    order
        .iter()
        .zip(found)
        .filter(|it| it.1)
        .map(|it| *it.0)
        .collect()
}

/// Those that an invariant reads in the record itself.
fn members(predicate: &Predicate) -> FxHashSet<Member> {
    let mut all = FxHashSet::default();
    for term in predicate.terms() {
        term.walk(&mut |it| match &*it.form {
            Form::Load(place) if !place.address.has(&|it| matches!(it, Form::Load(_))) => {
                all.extend(place.member)
            }
            _ => {}
        });
    }
    all
}

/// A function, and the parameter by which it gets a record.
#[derive(Clone, Copy)]
struct User<'db> {
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    index: u32,
    depth: u8,
}

impl<'db> User<'db> {
    /// Whether it writes all of some members before it reads any.
    fn sets_up(self, members: &FxHashSet<Member>) -> bool {
        let (Some(code), mut unset) = (ir(self.db, self.function), members.clone()) else {
            return false;
        };
        for op in reverse_postorder(code)
            .iter()
            .flat_map(|&it| &code.blocks[it].body)
            .map(|&it| code.op(it))
        {
            match op {
                _ if unset.is_empty() => break,
                Op::Load(access)
                    if self.is_it(code, access.address)
                        && access.member.is_some_and(|it| unset.contains(&it)) =>
                {
                    return false;
                }
                Op::Store(access, _) if self.is_it(code, access.address) => {
                    unset.retain(|it| Some(*it) != access.member)
                }
                &(Op::Copy { to, .. } | Op::Fill { to, .. })
                    if self.is_it(code, code.held(to))
                        && !matches!(code.op(code.held(to)), Op::Offset(..)) =>
                {
                    return true;
                }
                Op::Call(call) => match self.passed_in(code, call) {
                    Some(Ok(callee)) => return callee.sets_up(&unset),
                    Some(Err(name)) if ["memset", "memcpy", "bzero"].contains(&name) => {
                        return true;
                    }
                    _ => {}
                },
                _ => {}
            }
        }
        unset.is_empty()
    }

    fn frees(self) -> bool {
        ir(self.db, self.function).as_ref().is_some_and(|code| {
            code.values.values().any(|it| match &it.op {
                Op::Call(call) => self.passed_in(code, call).is_some_and(|it| {
                    it.map_or_else(|name| name == "free" || name == "realloc", User::frees)
                }),
                _ => false,
            })
        })
    }

    /// The callee that gets the record, or its name where that has no body and takes it first.
    fn passed_in(self, code: &'db Code, call: &Call) -> Option<Result<User<'db>, &'db str>> {
        let index = call
            .arguments
            .iter()
            .position(|&it| *code.op(code.held(it)) == Op::Parameter(self.index))?
            as u32;
        let name = code.objects[code.named_object(call.callee)?].name()?;
        match links(self.db, self.program, self.function)
            .iter()
            .find(|it| it.name == *name)
            .and_then(|it| it.function)
        {
            Some(function) => Some(Ok(User {
                function,
                index,
                depth: self.depth.checked_sub(1)?,
                ..self
            })),
            None => (index == 0).then_some(Err(&name.text)),
        }
    }

    fn is_it(self, code: &Code, address: Value) -> bool {
        *code.op(code.base(address)) == Op::Parameter(self.index)
    }
}
