//! "Where does this come from?" and "What does this affect?"

use ambit_dependences::{Body, Direction, Site, slice};
use ambit_ir::{Exit, Value};
use ambit_preprocess::Span;
use ambit_syntax::TokenRange;
use ambit_workspace::{Function, bottom_up, lowered_verbatim};
use rustc_hash::{FxHashMap, FxHashSet};

use super::FileView;
use crate::context::one_token;
use crate::diagnostics::Location;
use crate::whole::whole_program;

pub struct Slice {
    /// The expression that it starts from.
    pub subject: Location,
    /// Those that values flow through come first, and each kind nearest first.
    pub lines: Vec<SliceLine>,
}

pub struct SliceLine {
    pub function: &'static str,
    /// The first of its parts.
    pub location: Location,
    /// The names and expressions on the line that are in the slice, in order. None holds another.
    pub parts: Vec<Span>,
    /// Whether it is in the slice only by way of a branch.
    pub is_by_control: bool,
}

impl FileView<'_> {
    /// `None` where there is no value at the offset.
    pub fn slice(&self, offset: u32, direction: Direction) -> Option<Slice> {
        let (db, (start, function)) = (self.db, self.function_at(offset)?);
        let functions = bottom_up(db, self.program);
        let (range, values) = self.values_at(function, offset - start)?;
        let program = whole_program(db, self.program);
        let locate = |function: Function<'_>, range: TokenRange| {
            Location::of(
                db,
                (function.unit(db), function.position(db)),
                range,
                range.start,
            )
        };
        let (mut lines, mut indices, mut shown) = (
            Vec::<SliceLine>::new(),
            FxHashMap::default(),
            FxHashMap::default(),
        );
        for part in slice(
            &program,
            functions.iter().position(|&it| it == function)?,
            &values,
            direction,
        ) {
            let (own, body) = (
                functions[part.procedure],
                program.procedures[part.procedure].body?,
            );
            let ranges = shown
                .entry(part.procedure)
                .or_insert_with(|| ranges_to_show(body));
            for location in ranges
                .get(&part.site)
                .into_iter()
                .flatten()
                .filter_map(|&it| locate(own, it))
            {
                let (span, key) = (
                    location.span,
                    (
                        location.path.clone(),
                        location.text.line_of(location.span.start),
                    ),
                );
                let index = *indices.entry(key).or_insert(lines.len());
                if index == lines.len() {
                    lines.push(SliceLine {
                        function: own.name(db).as_str(),
                        location,
                        parts: Vec::new(),
                        is_by_control: part.is_by_control,
                    });
                }
                // A line with a value in the slice shows that value, and not all else that the same branch decides.
                let line = &mut lines[index];
                line.parts
                    .extend((line.is_by_control == part.is_by_control).then_some(span));
            }
        }
        for line in &mut lines {
            line.parts
                .sort_by_key(|it| (it.start, std::cmp::Reverse(it.end)));
            line.parts.dedup_by(|next, first| next.end <= first.end);
            line.location.span = line.parts[0];
        }
        Some(Slice {
            subject: locate(function, range)?,
            lines,
        })
    }

    /// The innermost expression at an offset in a function, and the instructions that stand for it.
    fn values_at(&self, function: Function<'_>, offset: u32) -> Option<(TokenRange, Vec<Value>)> {
        let (map, tokens) = (
            &lowered_verbatim(self.db, function).map,
            &function.item(self.db).tokens,
        );
        let named = map
            .accesses
            .iter()
            .map(|it| (one_token(it.token), it.value));
        // The name of a function that is called stands for the call.
        let callees: FxHashSet<_> = map
            .calls
            .values()
            .map(|it| (it.callee.start, it.callee.end))
            .collect();
        let expressions = map
            .expressions
            .iter()
            .map(|it| (it.range, it.value))
            .filter(|it| !callees.contains(&(it.0.start, it.0.end)));
        let all = named
            .chain(expressions)
            .chain(map.flows.places.iter().map(|it| (it.1, it.0)))
            .chain(map.calls.iter().map(|it| (it.1.range, *it.0)));
        let spanned = all.filter_map(|(range, value)| {
            Some((
                range
                    .of(tokens)
                    .iter()
                    .map(|it| it.span)
                    .reduce(Span::cover)?,
                range,
                value,
            ))
        });
        let here: Vec<_> = spanned.filter(|it| it.0.contains(offset)).collect();
        let &(span, range, _) = here.iter().min_by_key(|it| it.0.end - it.0.start)?;
        Some((
            range,
            here.iter()
                .filter(|it| it.0 == span)
                .map(|it| it.2)
                .collect(),
        ))
    }
}

/// Variables, accesses to memory, callees, tests and returns.
fn ranges_to_show(Body { ir, map }: Body<'_>) -> FxHashMap<Site, Vec<TokenRange>> {
    let named = map
        .accesses
        .iter()
        .map(|it| (it.value, one_token(it.token)));
    let single = map
        .expressions
        .iter()
        .filter(|it| it.range.end == it.range.start + 1 || it.assignment.is_some())
        .map(|it| (it.value, it.range));
    let values = named
        .chain(single)
        .chain(map.flows.places.iter().copied())
        .chain(map.calls.iter().map(|it| (*it.0, it.1.callee)));
    let returns = map
        .returns
        .iter()
        .filter(|it| matches!(ir.blocks[*it.0].exit, Exit::Return(Some(_))))
        .map(|it| (*it.0, one_token(it.1.start)));
    let exits = map.tests.iter().map(|it| (*it.0, *it.1)).chain(returns);
    let mut all = FxHashMap::<_, Vec<_>>::default();
    values
        .map(|it| (Site::Instruction(it.0), it.1))
        .chain(exits.map(|it| (Site::Exit(it.0), it.1)))
        .for_each(|it| all.entry(it.0).or_default().push(it.1));
    all
}
