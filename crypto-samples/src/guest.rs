//! An instance of a sample, called with byte slices. This is the one place where outputs leave
//! secret memory and verdicts are revealed.

use ctwasm::{Engine, Func, Instance, Memory, Module, Store, Val};

use crate::{Error, Result, Sample};

/// The size of a page. The first belongs to the sample, and the others to its caller.
const PAGE: usize = 1 << 16;

/// Each buffer starts a cache line, so that no vector straddles two.
const ALIGNMENT: usize = 64;

/// The most parameters that an export has.
const MAX_PARAMS: usize = 9;

/// An argument of an export. Each buffer is given a place in memory and passed as its address.
pub(crate) enum Arg<'a> {
    /// A public number.
    Number(u32),
    In(&'a [u8]),
    /// A buffer and then its length: two arguments.
    Message(&'a [u8]),
    /// The same for a message in pieces.
    Pieces(&'a [&'a [u8]]),
    Out(&'a mut [u8]),
    InOut(&'a mut [u8]),
    /// A buffer as the output, as the message and then its length: three arguments.
    InPlace(&'a mut [u8]),
    /// The same for a message in pieces that becomes its ciphertext and a tag of this size. It is
    /// the first argument, and [`Guest::seal`] gives the result.
    Sealed(&'a [&'a [u8]], usize),
}

impl Arg<'_> {
    /// What is copied in.
    fn for_each_piece(&self, mut visit: impl FnMut(&[u8])) {
        match self {
            Self::Number(_) | Self::Out(_) => {}
            Self::In(bytes) | Self::Message(bytes) => visit(bytes),
            Self::InOut(bytes) | Self::InPlace(bytes) => visit(bytes),
            Self::Pieces(pieces) | Self::Sealed(pieces, _) => {
                pieces.iter().for_each(|piece| visit(piece));
            }
        }
    }

    /// The size of the buffer.
    fn size(&self) -> usize {
        let mut size = match self {
            Self::Out(bytes) => bytes.len(),
            Self::Sealed(_, tag) => *tag,
            _ => 0,
        };
        self.for_each_piece(|piece| size = size.saturating_add(piece.len()));
        size
    }
}

#[derive(Debug)]
pub(crate) struct Guest {
    module: Module,
    store: Store<()>,
    instance: Instance,
    memory: Memory,
    /// The exports that have been called, each with its number of verdicts.
    exports: Vec<(&'static str, Func, usize)>,
}

impl Guest {
    pub(crate) fn new(engine: &Engine, sample: Sample) -> Result<Self> {
        Self::instantiate(Module::new(engine, sample.source())?)
    }

    /// Another instance of the same code.
    pub(crate) fn try_clone(&self) -> Result<Self> {
        Self::instantiate(self.module.clone())
    }

    fn instantiate(module: Module) -> Result<Self> {
        let mut store = Store::new(module.engine(), ());
        let instance = Instance::new(&mut store, &module, &[])?;
        let memory = instance
            .get_memory(&store, "memory")
            .expect("every sample exports its memory");
        Ok(Self {
            module,
            store,
            instance,
            memory,
            exports: Vec::new(),
        })
    }

    /// Calls an export. If it has a verdict and that is a failure, no output is written.
    pub(crate) fn call(&mut self, export: &'static str, args: &mut [Arg<'_>]) -> Result<()> {
        self.seal(export, args).map(drop)
    }

    /// The same, and gives what has become of an [`Arg::Sealed`]. That is public, so it is all that
    /// stays in memory.
    pub(crate) fn seal(&mut self, export: &'static str, args: &mut [Arg<'_>]) -> Result<&[u8]> {
        let end = args.iter().try_fold(PAGE, |end, arg| {
            end.checked_add(arg.size())?
                .checked_next_multiple_of(ALIGNMENT)
        });
        let end = end
            .filter(|&end| u32::try_from(end).is_ok())
            .ok_or(Error::TooLong)?;
        let missing = end.saturating_sub(self.memory.data_size(&self.store));
        if missing > 0 {
            self.memory
                .grow(&mut self.store, missing.div_ceil(PAGE) as u64)?;
        }
        let outcome = self.run(export, args);
        let memory = self.memory.data_secret_mut(&mut self.store)?;
        if matches!(outcome, Err(Error::Engine(_))) {
            // A trap stops the sample before it wipes, and its next call expects zeros.
            memory[..Sample::SCRATCH].fill(0);
        }
        let public = match (&outcome, &*args) {
            (Ok(()), [sealed @ Arg::Sealed(..), ..]) => sealed.size(),
            _ => 0,
        };
        let (sealed, secrets) = memory[PAGE..end].split_at_mut(public);
        // The memory outlives this call, so the compiler cannot drop these stores.
        secrets.fill(0);
        outcome.map(|()| &*sealed)
    }

    fn run(&mut self, export: &'static str, args: &mut [Arg<'_>]) -> Result<()> {
        let (params, count) = self.copy_in(args)?;
        let (func, verdicts) = self.export(export);
        let verdicts = &mut [Val::I32(0)][..verdicts];
        func.call(&mut self.store, &params[..count], verdicts)?;
        if !verdicts
            .iter()
            .all(|verdict| matches!(verdict, Val::S32(verdict) if verdict.reveal() == 0))
        {
            return Err(Error::Rejected);
        }

        let mut address = PAGE;
        for arg in args {
            if let Arg::Out(bytes) | Arg::InOut(bytes) | Arg::InPlace(bytes) = arg {
                self.memory.read_secret(&self.store, address, bytes)?;
            }
            address += arg.size().next_multiple_of(ALIGNMENT);
        }
        Ok(())
    }

    fn export(&mut self, name: &'static str) -> (Func, usize) {
        if let Some(&(_, func, verdicts)) = self.exports.iter().find(|export| export.0 == name) {
            return (func, verdicts);
        }
        let func = self
            .instance
            .get_func(&self.store, name)
            .expect("wrappers name real exports");
        let verdicts = func.ty(&self.store).results().len();
        self.exports.push((name, func, verdicts));
        (func, verdicts)
    }

    /// Gives the parameters, and how many they are.
    fn copy_in(&mut self, args: &[Arg<'_>]) -> Result<([Val; MAX_PARAMS], usize)> {
        let memory = self.memory.data_secret_mut(&mut self.store)?;
        let (mut params, mut count) = ([const { Val::I32(0) }; MAX_PARAMS], 0);
        let mut address = PAGE;
        for arg in args {
            let mut len = 0;
            arg.for_each_piece(|piece| {
                memory[address + len..][..piece.len()].copy_from_slice(piece);
                len += piece.len();
            });
            let numbers: &[usize] = match arg {
                Arg::Number(number) => &[*number as usize],
                Arg::In(_) | Arg::Out(_) | Arg::InOut(_) => &[address],
                Arg::Message(_) | Arg::Pieces(_) => &[address, len],
                Arg::InPlace(_) | Arg::Sealed(..) => &[address, address, len],
            };
            for &number in numbers {
                params[count] = Val::I32(number as i32);
                count += 1;
            }
            address += arg.size().next_multiple_of(ALIGNMENT);
        }
        Ok((params, count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_wiped(guest: &Guest) -> bool {
        let memory = guest.memory.data_secret(&guest.store).unwrap();
        memory[..Sample::SCRATCH]
            .iter()
            .chain(&memory[PAGE..])
            .all(|&byte| byte == 0)
    }

    #[test]
    fn arguments_beyond_the_address_space_are_refused() {
        let mut guest = Guest::new(&Engine::default(), Sample::Tea).unwrap();
        let mebibyte = vec![0; 1 << 20];
        let mut args: Vec<_> = (0..4096).map(|_| Arg::In(&mebibyte)).collect();
        assert!(matches!(
            guest.call("tea_encrypt", &mut args),
            Err(Error::TooLong)
        ));
    }

    #[test]
    fn no_argument_stays_in_memory_after_a_call_or_a_trap() {
        let mut guest = Guest::new(&Engine::default(), Sample::Salsa20).unwrap();
        let (nonce, key) = ([1; 8], [2; 32]);
        let mut data = [3; 100];
        let args = &mut [Arg::InPlace(&mut data), Arg::In(&nonce), Arg::In(&key)];
        guest.call("salsa20_xor", args).unwrap();
        assert!(is_wiped(&guest));

        // The third buffer's address is taken for a length, which runs off the end of memory.
        let args = &mut [&nonce[..], &nonce, &nonce, &nonce, &key].map(Arg::In);
        let Err(Error::Engine(error)) = guest.call("salsa20_xor", args) else {
            panic!("the call should trap");
        };
        assert!(error.trap().is_some());
        let memory = guest.memory.data_secret(&guest.store).unwrap();
        assert!(memory[..PAGE + 5 * ALIGNMENT].iter().all(|&byte| byte == 0));
    }

    #[test]
    fn only_the_ciphertext_stays_in_memory_after_sealing() {
        let mut guest = Guest::new(&Engine::default(), Sample::ChaCha20Poly1305).unwrap();
        let args = &mut [
            Arg::Sealed(&[&[3; 100], &[4; 11]], 16),
            Arg::Message(&[5; 5]),
            Arg::In(&[1; 12]),
            Arg::In(&[2; 32]),
        ];
        let len = guest.seal("seal", args).unwrap().len();
        assert_eq!(len, 127);
        guest.memory.data_secret_mut(&mut guest.store).unwrap()[PAGE..][..len].fill(0);
        assert!(is_wiped(&guest));
    }
}
