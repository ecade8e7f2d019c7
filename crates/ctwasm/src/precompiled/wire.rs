//! Numbers, strings and lists as bytes.

#[derive(Default)]
pub(super) struct Writer(pub(super) Vec<u8>);

impl Writer {
    pub(super) fn u32(&mut self, value: u32) {
        self.0.extend(value.to_le_bytes());
    }

    pub(super) fn string(&mut self, bytes: &[u8]) {
        self.0.extend((bytes.len() as u64).to_le_bytes());
        self.0.extend(bytes);
    }

    /// The number of `items`, and then the `N` words of each.
    pub(super) fn list<T, const N: usize>(&mut self, items: &[T], words: impl Fn(&T) -> [u32; N]) {
        self.u32(items.len() as u32);
        items.iter().flat_map(words).for_each(|word| self.u32(word));
    }
}

/// The bytes that are left. Each method gives `None` if they are too few.
pub(super) struct Reader<'a>(pub(super) &'a [u8]);

impl<'a> Reader<'a> {
    pub(super) fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub(super) fn string(&mut self) -> Option<&'a [u8]> {
        let len = usize::try_from(u64::from_le_bytes(self.array()?)).ok()?;
        self.0.split_off(..len)
    }

    /// The inverse of [`Writer::list`]. It allocates no more than there are bytes for.
    pub(super) fn list<T, const N: usize>(
        &mut self,
        item: impl Fn([u32; N]) -> Option<T>,
    ) -> Option<Vec<T>> {
        let len = (self.u32()? as usize).checked_mul(size_of::<[u32; N]>())?;
        let (words, _) = self.0.split_off(..len)?.as_chunks();
        let (items, _) = words.as_chunks::<N>();
        (items
            .iter()
            .map(|words| item(words.map(u32::from_le_bytes))))
        .collect()
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }
}

/// The number that stands for `value`, which is one of `all`.
pub(super) fn number<T: PartialEq>(all: &[T], value: &T) -> u32 {
    let index = all.iter().position(|other| other == value);
    index.expect("the table has every value") as u32
}

/// The inverse of [`number`].
pub(super) fn value<T: Copy>(all: &[T], number: u32) -> Option<T> {
    all.get(number as usize).copied()
}
