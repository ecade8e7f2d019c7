//! The contents of a memory or a table. Only the parts that were written take any room.

use crate::limits::STORAGE;
use crate::stop::Stop;

/// How many cells are allocated at once.
const CHUNK: u64 = 1 << 12;

/// An array whose cells start as their default.
pub(crate) struct Cells<T> {
    len: u64,
    chunks: Vec<Option<Box<[T]>>>,
}

impl<T: Copy + Default + PartialEq> Cells<T> {
    pub(crate) fn new() -> Self {
        let chunks = Vec::new();
        Self { len: 0, chunks }
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn grow(&mut self, more: u64) {
        self.len += more;
    }

    /// Whether the `count` cells from `start` exist. [`get`](Self::get) and [`set`](Self::set) leave
    /// that check to their callers, since an access must trap before it has any effect.
    pub(crate) fn holds(&self, start: u64, count: u64) -> bool {
        start.checked_add(count).is_some_and(|end| end <= self.len)
    }

    pub(crate) fn get(&self, at: u64) -> T {
        match self.chunks.get((at / CHUNK) as usize) {
            Some(Some(chunk)) => chunk[(at % CHUNK) as usize],
            _ => T::default(),
        }
    }

    pub(crate) fn set(&mut self, at: u64, cell: T, storage: &mut Storage) -> Result<(), Stop> {
        let (index, within) = ((at / CHUNK) as usize, (at % CHUNK) as usize);
        if let Some(Some(chunk)) = self.chunks.get_mut(index) {
            chunk[within] = cell;
        } else if cell != T::default() {
            storage.extend(&mut self.chunks, index + 1)?;
            let mut chunk = Vec::new();
            storage.extend(&mut chunk, CHUNK as usize)?;
            chunk[within] = cell;
            self.chunks[index] = Some(chunk.into());
        }
        Ok(())
    }

    pub(crate) fn set_all(
        &mut self,
        start: u64,
        cells: impl Iterator<Item = T>,
        storage: &mut Storage,
    ) -> Result<(), Stop> {
        (start..)
            .zip(cells)
            .try_for_each(|(at, cell)| self.set(at, cell, storage))
    }
}

/// The bytes that all the cells of a store take.
#[derive(Default)]
pub(crate) struct Storage(u64);

impl Storage {
    /// Gives `items` at least `len` of them.
    fn extend<T: Default>(&mut self, items: &mut Vec<T>, len: usize) -> Result<(), Stop> {
        let more = len.saturating_sub(items.len());
        let total = self.0 + (more * size_of::<T>()) as u64;
        if total > STORAGE {
            return Err(Stop::Resource(format!(
                "over the limit of {STORAGE} bytes for the interpreter's memories and tables"
            )));
        }
        reserve(items, more)?;
        items.extend((0..more).map(|_| T::default()));
        self.0 = total;
        Ok(())
    }
}

/// Makes room for `more` items, where a failure to allocate would end the process.
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), Stop> {
    let reserved = items.try_reserve(more);
    reserved.map_err(|_| Stop::Resource("the interpreter is out of memory".to_owned()))
}
