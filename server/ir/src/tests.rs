use expect_test::expect;

use super::*;

const INT: Type = Type::Int(IntType {
    bits: 32,
    signed: true,
});

/// `for (i = 0, unused = 0; i < 10; i++) unused = i; return i;`
fn counting_loop() -> Function {
    let mut builder = Builder::default();
    let (i, unused) = (builder.variable(INT), builder.variable(INT));
    let [head, body, end] = [(); 3].map(|()| builder.block());
    let [zero, one, ten] = [0, 1, 10].map(|constant| builder.emit(Op::Int(constant), INT));
    builder.write(i, zero);
    builder.write(unused, zero);
    builder.jump(head);
    builder.switch_to(head);
    let current = builder.read(i);
    let condition = builder.emit(Op::Compare(Comparison::Less, current, ten), INT);
    builder.exit(Exit::Branch {
        condition,
        yes: body,
        no: end,
    });
    builder.switch_to(body);
    builder.write(unused, current);
    let next = builder.emit(
        Op::Binary(BinaryOp::Add, Overflow::Undefined, current, one),
        INT,
    );
    builder.write(i, next);
    builder.jump(head);
    builder.switch_to(end);
    let result = builder.read(i);
    builder.exit(Exit::Return(Some(result)));
    builder.finish()
}

#[test]
fn only_live_variables_get_a_phi() {
    expect![[r#"
        b0:
          jump b1(0)
        b1(v11):
          v6: i32 = Compare(Less, v11, 10)
          branch v6 ? b2 : b3
        b2:
          v8: i32 = Binary(Add, Undefined, v11, 1)
          jump b1(v8)
        b3:
          return v11
    "#]]
    .assert_eq(&counting_loop().to_string());
}

#[test]
fn the_verifier_finds_a_use_without_a_definition() {
    let mut function = counting_loop();
    let next = function.blocks[Block::from_u32(2)].body[1];
    function.blocks[Block::from_u32(3)].exit = Exit::Return(Some(next));
    assert_eq!(
        verify(&function),
        Err("v8 is used in b3 without a definition".into())
    );
}

#[test]
fn undefined_operations_are_not_folded() {
    let int = INT.as_int().unwrap();
    assert_eq!(
        BinaryOp::Add.apply(Overflow::Undefined, int.max(), 1, int),
        None
    );
    assert_eq!(
        BinaryOp::Add.apply(Overflow::Wraps, int.max(), 1, int),
        Some(int.min())
    );
    assert_eq!(
        BinaryOp::Remainder.apply(Overflow::Undefined, int.min(), -1, int),
        None
    );
    assert_eq!(BinaryOp::ShiftLeft.apply(Overflow::Wraps, 1, 32, int), None);
}

/// Bourdoncle's definition: the strongly connected components, each with its first block taken out and split again.
fn split_by_definition(
    function: &Function,
    blocks: &[Block],
    found: &mut Vec<(Block, Option<usize>)>,
) {
    let reached = |from: Block| {
        let (mut seen, mut pending) = (Vec::new(), vec![from]);
        while let Some(block) = pending.pop() {
            for next in function.blocks[block].exit.successors() {
                if blocks.contains(&next) && !seen.contains(&next) {
                    seen.push(next);
                    pending.push(next);
                }
            }
        }
        seen
    };
    for &head in blocks {
        if found.iter().all(|it| it.0 != head) {
            let below = reached(head);
            let is_inside = |it: &Block| below.contains(it) && reached(*it).contains(&head);
            let inside: Vec<Block> = blocks.iter().copied().filter(is_inside).collect();
            found.push((head, Some(inside.len()).filter(|&it| it > 0)));
            split_by_definition(function, inside.get(1..).unwrap_or_default(), found);
        }
    }
}

#[test]
fn the_order_of_any_small_graph_is_that_of_the_definition() {
    use std::hash::BuildHasher;

    for seed in 0..3_000_u32 {
        let count = 2 + seed % 13;
        let pick = |key: (u32, u32), below: u32| {
            rustc_hash::FxBuildHasher.hash_one((seed, key)) as u32 % below
        };
        let mut function = Function::default();
        for block in 0..count {
            let targets = (0..=pick((block, 9), 3))
                .map(|edge| Block::from_u32(1 + pick((block, edge), count)));
            let exit = Exit::Choice(targets.collect());
            function.blocks.push(BlockData {
                exit,
                ..BlockData::default()
            });
        }
        function.blocks.push(BlockData::default());
        let (order, mut expected) = (Order::of(&function), Vec::new());
        split_by_definition(&function, &reverse_postorder(&function), &mut expected);
        let found = order.blocks.iter().enumerate().map(|(rank, &block)| {
            assert_eq!(
                order.outermost_around(rank),
                order.components_around(rank).last()
            );
            (block, order.component(rank).map(|it| it.len()))
        });
        assert_eq!(found.collect::<Vec<_>>(), expected, "seed {seed}");
    }
}
