//! The loops of a control-flow graph, and an order in which to interpret its blocks.
//!
//! WebAssembly enters a loop only at its head, and so does the code that is compiled from it. In
//! such a graph the loops nest, and Tarjan's method finds them in nearly linear time.

const NONE: u32 = u32::MAX;

/// See the module's documentation. Block 0 is the entry.
pub(crate) struct Loops {
    /// The blocks that can be reached. Only an edge to the head of a loop leads backward, and the
    /// blocks of one outermost loop follow one another.
    pub(crate) order: Vec<u32>,
    /// For each block, its place in a reverse postorder.
    ranks: Vec<u32>,
    /// For each block, the head of the innermost loop around it, other than one that it heads.
    parents: Vec<u32>,
    /// For each block, the head of the outermost loop that it is in, or else itself.
    roots: Vec<u32>,
    heads: Vec<bool>,
}

impl Loops {
    /// Fails with a block that is in a loop of several entries.
    pub(crate) fn new(blocks: usize, edges: &[(u32, u32)]) -> Result<Self, u32> {
        let mut order = postorder(Adjacency::new(blocks, edges.iter().copied()));
        order.reverse();
        let mut loops = Self {
            order: Vec::new(),
            ranks: vec![NONE; blocks],
            parents: vec![NONE; blocks],
            roots: (0..blocks as u32).collect(),
            heads: vec![false; blocks],
        };
        for (rank, &block) in (0..).zip(&order) {
            loops.ranks[block as usize] = rank;
        }

        let reversed = |backward: bool| {
            let edges = edges.iter().map(|&(from, to)| (to, from));
            let edges = edges.filter(|&(to, from)| loops.is_backward(from, to) == backward);
            Adjacency::new(blocks, edges)
        };
        let (mut latches, mut entries) = (reversed(true), reversed(false));
        // Inner loops come first, and each then counts as its head alone.
        let mut pending = Vec::new();
        for &head in order.iter().rev() {
            pending.extend(std::iter::from_fn(|| latches.take(head)));
            loops.heads[head as usize] = !pending.is_empty();
            while let Some(block) = pending.pop() {
                let block = loops.find_root(block);
                if loops.ranks[block as usize] < loops.ranks[head as usize] {
                    return Err(head);
                } else if block != head {
                    loops.roots[block as usize] = head;
                    loops.parents[block as usize] = head;
                    pending.extend(std::iter::from_fn(|| entries.take(block)));
                }
            }
        }
        for &block in &order {
            loops.roots[block as usize] = loops.find_root(block);
        }
        order.sort_by_key(|&block| loops.ranks[loops.root(block) as usize]);
        Ok(Self { order, ..loops })
    }

    fn find_root(&mut self, mut block: u32) -> u32 {
        while self.root(block) != block {
            self.roots[block as usize] = self.root(self.root(block));
            block = self.root(block);
        }
        block
    }

    /// The head of the outermost loop that a block is in, or else the block itself.
    pub(crate) fn root(&self, block: u32) -> u32 {
        self.roots[block as usize]
    }

    pub(crate) fn is_head(&self, block: u32) -> bool {
        self.heads[block as usize]
    }

    /// The head of the loop around the one that `head` starts.
    pub(crate) fn parent(&self, head: u32) -> Option<u32> {
        Some(self.parents[head as usize]).filter(|parent| *parent != NONE)
    }

    /// Whether an edge closes a loop.
    pub(crate) fn is_backward(&self, from: u32, to: u32) -> bool {
        self.ranks[to as usize] <= self.ranks[from as usize]
    }
}

/// The edges that leave each block.
struct Adjacency {
    /// For each block, the index of its first edge not yet taken.
    first: Vec<u32>,
    /// For each edge, its target and the index of the next edge from the same block.
    edges: Vec<(u32, u32)>,
}

impl Adjacency {
    fn new(blocks: usize, edges: impl Iterator<Item = (u32, u32)>) -> Self {
        let mut first = vec![NONE; blocks];
        let link = |(index, (from, to))| (to, std::mem::replace(&mut first[from as usize], index));
        let edges = (0..).zip(edges).map(link).collect();
        Self { first, edges }
    }

    /// Removes an edge from `block`, and returns its target.
    fn take(&mut self, block: u32) -> Option<u32> {
        let first = &mut self.first[block as usize];
        let (target, next) = *self.edges.get(*first as usize)?;
        *first = next;
        Some(target)
    }
}

fn postorder(mut successors: Adjacency) -> Vec<u32> {
    let mut seen = vec![false; successors.first.len()];
    let mut order = Vec::with_capacity(seen.len());
    let mut stack = vec![0];
    seen[0] = true;
    while let Some(&block) = stack.last() {
        match successors.take(block) {
            Some(next) if std::mem::replace(&mut seen[next as usize], true) => {}
            Some(next) => stack.push(next),
            None => order.extend(stack.pop()),
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The blocks that `from` reaches without going through `avoided`.
    fn reached(edges: &[(u32, u32)], from: u32, avoided: u32) -> Vec<u32> {
        let mut found = Vec::from_iter((from != avoided).then_some(from));
        let is_new = |found: &[u32], &(from, to): &(u32, u32)| {
            found.contains(&from) && !found.contains(&to) && to != avoided
        };
        while let Some(edge) = edges.iter().find(|edge| is_new(&found, edge)) {
            found.push(edge.1);
        }
        found
    }

    /// By the definition: an edge closes a loop if its target dominates its source, and the other
    /// edges must form no cycle.
    #[test]
    fn agrees_with_dominators() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut refused = 0;
        for _ in 0..3000 {
            let mut edges: Vec<_> = (1..7).map(|to| (rng.u32(..to), to)).collect();
            edges.extend((0..rng.u8(..5)).map(|_| (rng.u32(..7), rng.u32(..7))));
            let closes = |&(from, to): &(u32, u32)| !reached(&edges, 0, to).contains(&from);
            let forward: Vec<_> = edges.iter().copied().filter(|edge| !closes(edge)).collect();
            let on_cycle = |&(from, to): &(u32, u32)| reached(&forward, to, NONE).contains(&from);
            let Ok(loops) = Loops::new(7, &edges) else {
                assert!(forward.iter().any(on_cycle), "{edges:?}");
                refused += 1;
                continue;
            };
            assert!(!forward.iter().any(on_cycle), "{edges:?}");
            let place = |block| loops.order.iter().position(|other| *other == block);
            for edge @ &(from, to) in &edges {
                assert_eq!(loops.is_backward(from, to), closes(edge), "{edges:?}");
                assert_eq!(place(to) <= place(from), closes(edge), "{edges:?}");
                assert!(!closes(edge) || loops.is_head(to), "{edges:?}");
                let returns = reached(&edges, to, NONE).contains(&from);
                assert_eq!(loops.root(from) == loops.root(to), returns, "{edges:?}");
            }
        }
        assert!((100..2000).contains(&refused), "{refused}");
    }
}
