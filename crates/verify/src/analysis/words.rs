//! A map from numbers to cells that is copied in constant time.
//!
//! A frame may have many thousands of slots and a function as many blocks, each with a state of its
//! own. So states share the nodes of a trie: a write copies one path, and a comparison skips what is
//! shared. Recursion is bounded by the height, at most 8.

use std::rc::Rc;

const BITS: u32 = 4;
const WIDTH: usize = 1 << BITS;

/// The number of a value that one operation, or one join of paths, puts into one place.
pub(super) type Cell = u32;

/// The cell of all that a function was not given: the top of the lattice.
pub(super) const STALE: Cell = 0;

/// See the module's documentation. A key that was never set has the cell [`STALE`].
#[derive(Clone, Default)]
pub(super) struct Words {
    root: Link,
    /// The number of levels above the leaves.
    height: u32,
}

type Link = Option<Rc<Node>>;

#[derive(Clone)]
enum Node {
    Leaf([Cell; WIDTH]),
    Branch([Link; WIDTH]),
}

fn digit(key: u32, level: u32) -> usize {
    (key >> (level * BITS)) as usize % WIDTH
}

impl Words {
    fn covers(&self, key: u32) -> bool {
        u64::from(key) >> ((self.height + 1) * BITS) == 0
    }

    pub(super) fn get(&self, key: u32) -> Cell {
        let mut node = self.root.as_deref().filter(|_| self.covers(key));
        for level in (0..=self.height).rev() {
            match node {
                Some(Node::Leaf(cells)) => return cells[digit(key, 0)],
                Some(Node::Branch(children)) => node = children[digit(key, level)].as_deref(),
                None => break,
            }
        }
        STALE
    }

    pub(super) fn set(&mut self, key: u32, cell: Cell) {
        while !self.covers(key) {
            self.grow();
        }
        let (mut link, mut level) = (&mut self.root, self.height);
        loop {
            let node = link.get_or_insert_with(|| match level {
                0 => Rc::new(Node::Leaf([STALE; WIDTH])),
                _ => Rc::new(Node::Branch(Default::default())),
            });
            match Rc::make_mut(node) {
                Node::Leaf(cells) => return cells[digit(key, 0)] = cell,
                Node::Branch(children) => link = &mut children[digit(key, level)],
            }
            level -= 1;
        }
    }

    fn grow(&mut self) {
        if let Some(root) = self.root.take() {
            let mut children: [Link; WIDTH] = Default::default();
            children[0] = Some(root);
            self.root = Some(Rc::new(Node::Branch(children)));
        }
        self.height += 1;
    }

    /// Forgets the cells from `key` upward.
    pub(super) fn truncate(&mut self, key: u32) {
        if !self.covers(key) {
            return;
        }
        let (mut link, mut level) = (&mut self.root, self.height);
        while let Some(node) = link {
            let at = digit(key, level);
            match Rc::make_mut(node) {
                Node::Leaf(cells) => return cells[at..].fill(STALE),
                Node::Branch(children) => {
                    children[at + 1..].fill(None);
                    link = &mut children[at];
                }
            }
            level -= 1;
        }
    }

    /// Visits each key that has a cell here and another in `other`, with that other cell. Returns
    /// the number of nodes that it compared.
    pub(super) fn diff(&self, other: &Self, mut visit: impl FnMut(u32, Cell)) -> usize {
        let (mut ours, mut theirs) = (self.clone(), other.clone());
        while ours.height != theirs.height {
            match ours.height < theirs.height {
                true => ours.grow(),
                false => theirs.grow(),
            }
        }
        diff(ours.root.as_deref(), theirs.root.as_deref(), 0, &mut visit)
    }
}

/// Compares two nodes of one level, whose keys start with the digits of `prefix`.
fn diff(
    ours: Option<&Node>,
    theirs: Option<&Node>,
    prefix: u32,
    visit: &mut impl FnMut(u32, Cell),
) -> usize {
    let Some(ours) = ours.filter(|ours| theirs.is_none_or(|theirs| !std::ptr::eq(*ours, theirs)))
    else {
        return 0;
    };
    let mut nodes = 1;
    for at in 0..WIDTH {
        let key = prefix << BITS | at as u32;
        match ours {
            Node::Leaf(cells) => {
                let other = match theirs {
                    Some(Node::Leaf(theirs)) => theirs[at],
                    _ => STALE,
                };
                if cells[at] != STALE && cells[at] != other {
                    visit(key, other);
                }
            }
            Node::Branch(children) => {
                let other = match theirs {
                    Some(Node::Branch(theirs)) => theirs[at].as_deref(),
                    _ => None,
                };
                nodes += diff(children[at].as_deref(), other, key, visit);
            }
        }
    }
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeMap;

    #[test]
    fn behaves_as_an_ordinary_map() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut maps = vec![(Words::default(), BTreeMap::<u32, Cell>::new()); 4];
        let mut keys = std::collections::BTreeSet::new();
        let cell = |model: &BTreeMap<u32, Cell>, key| model.get(&key).copied().unwrap_or(STALE);
        for _ in 0..5000 {
            let (other, other_model) = maps[rng.usize(..4)].clone();
            let (words, model) = &mut maps[rng.usize(..4)];
            let key = rng.u32(..8) << (3 * rng.u32(..10));
            keys.insert(key);
            match rng.u32(..12) {
                0 => (*words, *model) = (other, other_model),
                1 => {
                    words.truncate(key);
                    model.split_off(&key);
                }
                2 => {
                    let mut found = Vec::new();
                    words.diff(&other, |key, cell| found.push((key, cell)));
                    let theirs = model.keys().map(|&key| (key, cell(&other_model, key)));
                    let expected = theirs.filter(|(key, theirs)| model[key] != *theirs);
                    assert_eq!(found, expected.collect::<Vec<_>>());
                }
                _ => {
                    let cell = rng.u32(1..4);
                    words.set(key, cell);
                    model.insert(key, cell);
                }
            }
            for &key in &keys {
                assert_eq!(words.get(key), cell(model, key));
            }
        }
    }
}
