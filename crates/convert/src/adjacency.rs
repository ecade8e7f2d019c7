//! A directed graph over numbers, in compressed rows.

/// For each of a range of numbers, the numbers that it is paired with.
pub(crate) struct Adjacency {
    starts: Vec<u32>,
    targets: Vec<u32>,
}

impl Adjacency {
    /// Groups `pairs` by their first member, which is below `len`, and keeps their order.
    pub(crate) fn new(len: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; len + 2];
        for (from, _) in pairs.clone() {
            starts[from as usize + 2] += 1;
        }
        for i in 2..starts.len() {
            starts[i] += starts[i - 1];
        }
        let mut targets = vec![0; starts[len + 1] as usize];
        for (from, to) in pairs {
            let next = &mut starts[from as usize + 1];
            targets[*next as usize] = to;
            *next += 1;
        }
        Self { starts, targets }
    }

    pub(crate) fn of(&self, from: u32) -> &[u32] {
        let from = from as usize;
        &self.targets[self.starts[from] as usize..self.starts[from + 1] as usize]
    }

    /// Extends the set `marked` to all that it reaches.
    pub(crate) fn spread(&self, marked: &mut [bool]) {
        let mut work: Vec<u32> = (0..).zip(&*marked).filter(|m| *m.1).map(|m| m.0).collect();
        while let Some(from) = work.pop() {
            for &to in self.of(from) {
                if !std::mem::replace(&mut marked[to as usize], true) {
                    work.push(to);
                }
            }
        }
    }
}
