//! One function definition, from its tokens to its IR.

use std::sync::Arc;

use ambit_ir::{self as ir, Exit, Function, Op};
use ambit_preprocess::Symbol;
use ambit_syntax::{Field, Item, KeptTree, Kind, Node};

use crate::annotations::is_error_marker;
use crate::doubts::{Doubt, DoubtKind};
use crate::emit::{Demoted, Mode, Operand, Place};
use crate::flows::Form;
use crate::jumps::Jumps;
use crate::lowerer::Lowerer;
use crate::scopes::{Entity, FileScope};
use crate::source_map::{Role, SourceMap};
use crate::types::Type;

#[derive(Debug, PartialEq, Eq)]
pub struct Lowered {
    /// `None` where the function had to be skipped.
    pub function: Option<Arc<Function>>,
    pub map: SourceMap,
    pub doubt: Option<Doubt>,
}

/// Lowers the definition at `position` in a file. It `is_damaged` where the preprocessor met a
/// problem inside it, so that its tokens may not be the program's.
pub fn lower_function(
    file: &FileScope,
    position: usize,
    item: &Item,
    is_damaged: bool,
    kept: &mut KeptTree,
    form: Form,
) -> Lowered {
    let name = item.names.first.unwrap_or(0) as u32;
    let Ok(tree) = ambit_syntax::parse(&item.tokens, &|name| file.kind_of(name, position), kept)
    else {
        return Lowered::skipped(Doubt::too_deep(name));
    };
    let doubt = match tree.error() {
        _ if is_damaged => {
            let message = "it could not be preprocessed; see the problem inside it".to_owned();
            Some(Doubt {
                token: name,
                kind: DoubtKind::Preprocessing,
                message,
            })
        }
        _ if item.unbalanced => {
            let message =
                "the braces of this function do not match; add or remove a `}`".to_owned();
            Some(Doubt {
                token: name,
                kind: DoubtKind::Syntax,
                message,
            })
        }
        error => error.map(|error| Doubt::syntax(error, &item.tokens)),
    };
    let is_whole = |node: &Node<'_>| {
        let heading_is_sound = node
            .children()
            .all(|it| it.kind() == Kind::CompoundStatement || !it.has_error());
        node.kind() == Kind::FunctionDefinition
            && node.range() == tree.root().range()
            && heading_is_sound
    };
    let Some(definition) = tree.root().children().find(is_whole) else {
        let unreadable = Doubt::syntax(
            ambit_syntax::SyntaxError {
                token: name,
                missing: None,
            },
            &item.tokens,
        );
        return Lowered::skipped(doubt.unwrap_or(unreadable));
    };
    // Whether a variable must live in memory shows only after its declaration, so lowering starts
    // with a guess and goes again where that was too small.
    let mut demoted = Demoted::guess(definition);
    loop {
        let mut lowerer = Lowerer::new(file, position);
        lowerer.ir.doubts.first = doubt.clone();
        lowerer.body.has_statement_expressions = definition
            .descendants()
            .any(|it| it.kind() == Kind::StatementExpression);
        lowerer.ir.demoted = demoted.clone();
        lowerer.ir.to_demote = demoted;
        if item.unbalanced || is_damaged {
            lowerer.ir.distrust_control_flow();
        }
        lower_definition(&mut lowerer, definition);
        if lowerer.ir.to_demote == lowerer.ir.demoted {
            return finish(lowerer, form);
        }
        demoted = lowerer.ir.to_demote;
    }
}

impl Lowered {
    /// The result for a function that could not be lowered at all.
    pub fn failed(item: &Item, message: String) -> Lowered {
        Lowered::skipped(Doubt {
            token: item.names.first.unwrap_or(0) as u32,
            kind: DoubtKind::Unsupported,
            message,
        })
    }

    fn skipped(doubt: Doubt) -> Lowered {
        Lowered {
            function: None,
            map: SourceMap::default(),
            doubt: Some(doubt),
        }
    }
}

fn lower_definition(lowerer: &mut Lowerer<'_>, node: Node<'_>) {
    let (ty, parameters) = lowerer.declare_function(node);
    let result = ty
        .signature()
        .map_or(Type::UNKNOWN, |it| lowerer.ir.types.completed(&it.result));
    (lowerer.ir.mode, lowerer.body.is_open) = (Mode::Evaluated, true);
    lowerer.jumps = Jumps::of(node);
    lowerer.ir.builder.function_mut().has_untyped_result =
        result.pointee().is_some_and(Type::is_void);
    lowerer.body.divides = node
        .tokens()
        .iter()
        .any(|it| ["/", "%", "/=", "%="].contains(&it.text()));
    lowerer.body.needs_all_blocks = node
        .descendants()
        .any(|it| matches!(it.kind(), Kind::CompoundLiteral | Kind::Enumerators));
    if is_error_marker(lowerer.body.name) {
        lowerer.ir.stop(Exit::Stop, node);
        lowerer.ir.excuse_block();
    }
    lowerer.block(node, |it| {
        if result.is_record() {
            let slot = it.ir.builder.emit(Op::Parameter(0), ir::Type::Pointer);
            it.ir.map.flows.copies.push(0);
            it.body.result_slot = Some(Place::at(slot, result.clone(), node.range()));
        }
        bind_parameters(it, node, parameters);
        it.body.result = Some(result);
        if node.tokens().iter().any(|it| it.text() == "\\old") {
            let (entry, next) = (it.ir.builder.current(), it.ir.builder.block());
            it.ir.fall_into(next);
            it.body.logic.entry = Some(entry);
        }
        node.field(Field::Body)
            .into_iter()
            .for_each(|body| it.statement(body));
        it.jumps.leave_function(&mut it.ir, None, node);
    });
    lowerer.jumps.resolve(&mut lowerer.ir);
}

fn bind_parameters(lowerer: &mut Lowerer<'_>, definition: Node<'_>, list: Option<Node<'_>>) {
    let nodes = list
        .into_iter()
        .flat_map(Node::children)
        .filter(|it| it.kind() != Kind::Ellipsis);
    for (index, node) in (u32::from(lowerer.body.result_slot.is_some())..).zip(nodes) {
        let (name, ty) = lowerer.declared_parameter(definition, node);
        if let Some(name) = name {
            let argument = lowerer.ir.emit(Op::Parameter(index), ty.unqualified());
            lowerer.ir.map.parameters.insert(index, name.symbol());
            let arrived = argument.value;
            lowerer
                .ir
                .map
                .flows
                .copies
                .extend(ty.is_record().then_some(index));
            bind_parameter(lowerer, name, ty, argument);
            let variable = lowerer.variable_named(name);
            lowerer.body.logic.parameters.push((arrived, variable));
        }
    }
}

fn bind_parameter(lowerer: &mut Lowerer<'_>, name: Node<'_>, ty: Type, argument: Operand) {
    let (place, earlier) = (
        lowerer.local(name, ty, None, false),
        lowerer.ir.map.accesses.len(),
    );
    lowerer.ir.write(&place, argument, name.range());
    for access in &mut lowerer.ir.map.accesses[earlier..] {
        access.role = Role::Arrival;
    }
}

fn finish(mut lowerer: Lowerer<'_>, form: Form) -> Lowered {
    let name = Symbol::intern(lowerer.body.name);
    let own = match lowerer.scopes.item_names.get(&name) {
        Some(Entity::Global(global)) => Some(&**global),
        _ => None,
    };
    let mut declarations = own.into_iter().chain(lowerer.file.last_global(name));
    let is_replaceable = declarations.any(|it| it.attributes.replaceable || it.attributes.naked);
    let doubt = lowerer.ir.doubts.first.take();
    let (mut function, map) = lowerer.ir.finish(form);
    function.is_replaceable = is_replaceable || lowerer.file.is_weak(name);
    // Both stay in memory for every function of the program, and a clone has no spare capacity.
    Lowered {
        function: Some(Arc::new(function.clone())),
        map: map.clone(),
        doubt,
    }
}
