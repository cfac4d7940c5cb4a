//! Loops that follow a list to its end. The length of the rest falls, if the list has an end and keeps its links.

use ambit_ir::{Comparison, Op, Type, Value};

use crate::body::{Body, Region};
use crate::cells::{is_steady, is_write, may_change};
use crate::slice::tested;

/// How many loads and choices may lie between one node and the next.
const DEEPEST: usize = 6;

/// The load of the link, where the list is one that the function's callers hand it.
pub(crate) fn followed_link(body: &Body<'_>, region: &Region) -> Option<Value> {
    let head = body.head(region);
    let is_inside = |block| region.contains(&body.order.rank[block]);
    // An enclosing loop may have changed the list in an earlier round.
    let end = body.order.outermost_around(region.start)?.end;
    let writes = writes_on_the_way(body, region, end);
    let is_kept = |load: &Value| {
        matches!(*body.ir.op(*load), Op::Load(access) if is_steady(body, access))
            && !writes.iter().any(|&it| may_change(body, it, *load))
    };
    body.ir.blocks[head]
        .phis
        .iter()
        .filter(|&&it| body.ir.ty(it) == Type::Pointer)
        .find_map(|&node| {
            let (mut links, mut start) = (Vec::new(), Vec::new());
            let is_node = |it: Value| it == node;
            let is_given = |it: Value| {
                matches!(body.ir.op(it), Op::Parameter(_))
                    || body
                        .ir
                        .named_object(it)
                        .is_some_and(|it| body.ir.objects[it].name().is_some())
            };
            for (from, value) in body
                .incoming(node)
                .filter(|it| body.program.is_reached(it.0))
            {
                let count = links.len();
                match is_inside(from) {
                    true => (leads_back(body, value, &is_node, &mut links)
                        && links.len() == count + 1)
                        .then_some(())?,
                    false => leads_back(body, value, &is_given, &mut start).then_some(())?,
                }
            }
            let is_null_test = |block| {
                let Some(&Op::Compare(Comparison::Equal | Comparison::NotEqual, a, b)) =
                    tested(body, block).map(|it| body.ir.op(it))
                else {
                    return tested(body, block).is_some_and(|it| {
                        body.ir.ty(it) == Type::Pointer
                            && leads_back(body, it, &is_node, &mut Vec::new())
                    });
                };
                body.ir.ty(a) == Type::Pointer
                    && body.ir.constant(b) == Some(0)
                    && leads_back(body, a, &is_node, &mut Vec::new())
            };
            let member = |&load: &Value| {
                if let Op::Load(access) = body.ir.op(load) {
                    Some((access.member?, constant_offset(body, access.address)))
                } else {
                    None
                }
            };
            let first = *links.first()?;
            let is_one_link = links.len() == 1
                || links
                    .iter()
                    .all(|it| member(it).is_some() && member(it) == member(&first));
            (is_one_link
                && body.exits(region).any(is_null_test)
                && links.iter().chain(&start).all(is_kept))
            .then_some(first)
        })
}

/// Whether a load in a loop is of a member that a parameter leads to, and finds what that held when the function was called.
pub(crate) fn is_as_given(body: &Body<'_>, region: &Region, load: Value) -> bool {
    let end = body
        .order
        .components_around(region.start)
        .last()
        .map_or(region.end, |it| it.end);
    let (writes, mut loads) = (writes_on_the_way(body, region, end), Vec::new());
    let is_kept = |&load: &Value| {
        matches!(*body.ir.op(load), Op::Load(access) if access.member.is_some() && is_steady(body, access))
            && !writes.iter().any(|&it| may_change(body, it, load))
    };
    leads_back(
        body,
        load,
        &|it| matches!(body.ir.op(it), Op::Parameter(_)),
        &mut loads,
    ) && loads.iter().all(is_kept)
}

/// How far a pointer lies behind the one that it is computed from.
fn constant_offset(body: &Body<'_>, pointer: Value) -> i128 {
    match *body.ir.op(body.ir.held(pointer)) {
        Op::Offset(base, bytes, _) if let Some(bytes) = body.ir.constant(bytes) => {
            constant_offset(body, base) + bytes
        }
        _ => 0,
    }
}

/// The writes in all blocks from which a run can get to the loop's head.
fn writes_on_the_way(body: &Body<'_>, region: &Region, end: usize) -> Vec<Value> {
    let (mut is_seen, mut pending) = (vec![false; end], vec![body.head(region)]);
    while let Some(block) = pending.pop() {
        if is_seen
            .get_mut(body.order.rank[block])
            .is_some_and(|it| !std::mem::replace(it, true))
        {
            pending.extend(&body.graph.predecessors[block]);
        }
    }
    let blocks = (0..end).filter(|&it| is_seen[it]);
    blocks
        .flat_map(|it| body.instructions(&(it..it + 1)))
        .filter(|&it| is_write(body, it))
        .collect()
}

/// Whether constant offsets and loads, which it lists, lead from a root to a pointer.
fn leads_back(
    body: &Body<'_>,
    mut pointer: Value,
    is_root: &dyn Fn(Value) -> bool,
    loads: &mut Vec<Value>,
) -> bool {
    for _ in 0..DEEPEST {
        pointer = body.ir.held(pointer);
        match *body.ir.op(pointer) {
            _ if is_root(pointer) => return true,
            Op::Offset(base, bytes, _) if body.ir.constant(bytes).is_some() => pointer = base,
            Op::Load(access) => loads.push(std::mem::replace(&mut pointer, access.address)),
            _ => return false,
        }
    }
    false
}
