//! A table over small numbers whose copies share what neither has changed. A test copies a path, so with a flat
//! table a chain of tests would cost the square of its length.

use std::rc::Rc;

/// A change copies one leaf and each branch above it. Entries are several times as large as pointers.
const LEAF: usize = 8;
const BRANCH: usize = 16;

#[derive(Clone)]
pub(crate) struct Table<V> {
    root: Node<V>,
    /// The keys below `1 << bits` have a place.
    bits: u32,
}

#[derive(Clone, Default)]
enum Node<V> {
    #[default]
    Empty,
    Leaf(Rc<[Option<V>; LEAF]>),
    Branch(Rc<[Node<V>; BRANCH]>),
}

impl<V> Default for Table<V> {
    fn default() -> Self {
        Table {
            root: Node::Empty,
            bits: LEAF.ilog2(),
        }
    }
}

impl<V: Copy> Table<V> {
    pub fn get(&self, key: u32) -> Option<V> {
        let (key, mut bits) = (u64::from(key), self.bits);
        let mut node = Some(&self.root).filter(|_| key >> bits == 0)?;
        loop {
            match node {
                Node::Empty => return None,
                Node::Leaf(entries) => return entries[key as usize % LEAF],
                Node::Branch(children) => {
                    bits -= BRANCH.ilog2();
                    node = &children[(key >> bits) as usize % BRANCH];
                }
            }
        }
    }

    pub fn has(&self, key: u32) -> bool {
        self.get(key).is_some()
    }

    pub fn set(&mut self, key: u32, value: V) {
        let key = u64::from(key);
        while key >> self.bits > 0 {
            let mut children: [Node<V>; BRANCH] = Default::default();
            children[0] = std::mem::take(&mut self.root);
            (self.root, self.bits) = (Node::Branch(Rc::new(children)), self.bits + BRANCH.ilog2());
        }
        let (mut node, mut bits) = (&mut self.root, self.bits);
        loop {
            match node {
                Node::Empty if bits == LEAF.ilog2() => *node = Node::Leaf(Rc::default()),
                Node::Empty => *node = Node::Branch(Rc::default()),
                Node::Leaf(entries) => {
                    return Rc::make_mut(entries)[key as usize % LEAF] = Some(value);
                }
                Node::Branch(children) => {
                    bits -= BRANCH.ilog2();
                    node = &mut Rc::make_mut(children)[(key >> bits) as usize % BRANCH];
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_keeps_its_entries_while_the_other_changes_and_grows() {
        let keys = [3, 0, 7, 8, 127, 128, 5_000, 11, u32::MAX];
        let (mut table, mut copies) = (Table::default(), Vec::new());
        for key in keys {
            copies.push(table.clone());
            table.set(key, key);
        }
        table.set(3, 4);
        for (count, copy) in copies.iter().enumerate() {
            for (index, key) in keys.into_iter().enumerate() {
                assert_eq!(copy.get(key), (index < count).then_some(key));
            }
        }
        assert_eq!(
            [3, 4, u32::MAX].map(|it| table.get(it)),
            [Some(4), None, Some(u32::MAX)]
        );
    }
}
