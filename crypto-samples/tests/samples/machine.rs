//! Calls a sample as any host would. Every call also checks the promises that all exports share:
//! the scratch space is wiped, and nothing is written but the outputs.

use std::sync::{LazyLock, OnceLock};

use ctwasm::{Config, Engine, Instance, Memory, Module, Store, Val};
use ctwasm_samples::Sample;

const PAGE: usize = 1 << 16;

/// What an output and the gaps between buffers hold before a call.
pub(crate) const UNTOUCHED: u8 = 0xa5;

pub(crate) static ENGINE: LazyLock<Engine> =
    LazyLock::new(|| Engine::new(Config::new().require_untrusted(true)).unwrap());

pub(crate) fn module(sample: Sample) -> &'static Module {
    static MODULES: [OnceLock<Module>; Sample::ALL.len()] = [const { OnceLock::new() }; _];
    let index = Sample::ALL
        .iter()
        .position(|&other| other == sample)
        .unwrap();
    MODULES[index].get_or_init(|| Module::new(&ENGINE, sample.source()).unwrap())
}

/// A sample with more `fields`, which export what is inside it.
pub(crate) fn opened(sample: Sample, fields: &str) -> Module {
    let own = sample.source().trim_end().strip_suffix(')').unwrap();
    Module::new(&ENGINE, format!("{own}{fields})")).unwrap()
}

#[derive(Clone, Copy)]
pub(crate) enum Arg<'a> {
    In(&'a [u8]),
    /// A buffer and then its length. With [`Machine::in_place`], it starts where the output does.
    Message(&'a [u8]),
    /// A buffer of this size.
    Out(usize),
    InOut(&'a [u8]),
    Len(usize),
}

#[derive(Debug, PartialEq)]
pub(crate) struct Outcome {
    pub(crate) verdict: Option<i32>,
    /// All the outputs, one after the other.
    pub(crate) output: Vec<u8>,
}

pub(crate) struct Machine {
    store: Store<()>,
    instance: Instance,
    memory: Memory,
    first_page: Vec<u8>,
    /// Chooses the alignments.
    rng: fastrand::Rng,
    pub(crate) in_place: bool,
}

impl Machine {
    pub(crate) fn new(sample: Sample) -> Self {
        Self::of(module(sample))
    }

    pub(crate) fn of(module: &Module) -> Self {
        let mut store = Store::new(module.engine(), ());
        let instance = Instance::new(&mut store, module, &[]).unwrap();
        let memory = instance.get_memory(&store, "memory").unwrap();
        let first_page = memory.data_secret(&store).unwrap()[..PAGE].to_vec();
        let rng = fastrand::Rng::with_seed(1);
        Self {
            store,
            instance,
            memory,
            first_page,
            rng,
            in_place: false,
        }
    }

    pub(crate) fn call(&mut self, export: &str, args: &[Arg]) -> Outcome {
        // The caller's part of memory, as it is before the call.
        let mut image = Vec::new();
        let mut params = Vec::new();
        let mut outputs: Vec<std::ops::Range<usize>> = Vec::new();
        let longest = args.iter().map(|arg| match arg {
            Arg::Message(bytes) => bytes.len(),
            _ => 0,
        });
        let room = longest.max().unwrap_or(0);
        for &arg in args {
            image.resize(image.len() + self.rng.usize(0..32), UNTOUCHED);
            let mut start = image.len();
            match arg {
                Arg::Message(bytes) if self.in_place && !outputs.is_empty() => {
                    start = outputs[0].start;
                    image[start..][..bytes.len()].copy_from_slice(bytes);
                }
                Arg::In(bytes) | Arg::Message(bytes) | Arg::InOut(bytes) => image.extend(bytes),
                Arg::Out(len) => image.resize(start + len.max(room), UNTOUCHED),
                Arg::Len(_) => {}
            }
            match arg {
                Arg::Out(len) => outputs.push(start..start + len),
                Arg::InOut(bytes) => outputs.push(start..start + bytes.len()),
                _ => {}
            }
            match arg {
                Arg::Len(len) => params.push(len),
                Arg::Message(bytes) => params.extend([PAGE + start, bytes.len()]),
                _ => params.push(PAGE + start),
            }
        }
        image.extend([UNTOUCHED; 600]);

        let verdict = self.invoke(export, &image, &params);
        let (first_page, after) = self.memory.data_secret(&self.store).unwrap().split_at(PAGE);
        assert!(
            first_page == self.first_page,
            "{export} left something in its scratch space"
        );
        let mut output = Vec::new();
        for range in outputs {
            output.extend(&after[range.clone()]);
            image[range.clone()].copy_from_slice(&after[range]);
        }
        assert!(
            after.starts_with(&image),
            "{export} wrote outside its output"
        );
        Outcome { verdict, output }
    }

    fn invoke(&mut self, export: &str, image: &[u8], params: &[usize]) -> Option<i32> {
        let missing = (PAGE + image.len()).saturating_sub(self.memory.data_size(&self.store));
        self.memory
            .grow(&mut self.store, missing.div_ceil(PAGE) as u64)
            .unwrap();
        self.memory.write(&mut self.store, PAGE, image).unwrap();
        let func = self.instance.get_func(&self.store, export).unwrap();
        let params: Vec<Val> = params.iter().map(|&param| Val::I32(param as i32)).collect();
        let mut results = vec![Val::I32(0); func.ty(&self.store).results().len()];
        func.call(&mut self.store, &params, &mut results).unwrap();
        match results[..] {
            [] => None,
            [Val::S32(verdict)] => Some(verdict.reveal()),
            _ => panic!("{export} returns something other than a verdict"),
        }
    }

    /// The output of an export that has no verdict.
    pub(crate) fn output(&mut self, export: &str, args: &[Arg]) -> Vec<u8> {
        let outcome = self.call(export, args);
        assert_eq!(outcome.verdict, None, "{export}");
        outcome.output
    }

    /// The output of an export with a verdict, or `None` after a failure, which must give zeros.
    pub(crate) fn checked(&mut self, export: &str, args: &[Arg]) -> Option<Vec<u8>> {
        let Outcome { verdict, output } = self.call(export, args);
        if verdict == Some(0) {
            return Some(output);
        }
        assert_eq!(verdict, Some(-1), "{export}");
        assert!(
            output.iter().all(|&byte| byte == 0),
            "{export} failed, and its output is not zero"
        );
        None
    }
}

/// Runs `check` on seeded messages of every length from 0 to 600 and of 1 MiB, first with the
/// output apart and then in place.
pub(crate) fn for_each_message(
    sample: Sample,
    mut check: impl FnMut(&mut Machine, &[u8], &mut Random),
) {
    let mut machine = Machine::new(sample);
    let mut random = Random::new();
    for in_place in [false, true] {
        machine.in_place = in_place;
        for len in (0..=600).chain([1 << 20]) {
            let message = random.bytes(len);
            check(&mut machine, &message, &mut random);
        }
    }
}

/// Each string that differs from `bytes` in one bit.
pub(crate) fn bit_flips(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    (0..8 * bytes.len()).map(|bit| {
        let mut flipped = bytes.to_vec();
        flipped[bit / 8] ^= 1 << (bit % 8);
        flipped
    })
}

pub(crate) fn hex(text: &str) -> Vec<u8> {
    hex::decode(text).unwrap()
}

/// The low `N` bytes of a number, little-endian.
pub(crate) fn little_endian<const N: usize>(number: &num_bigint::BigUint) -> [u8; N] {
    let mut bytes = number.to_bytes_le();
    bytes.resize(N, 0);
    bytes.try_into().unwrap()
}

pub(crate) fn two_to_the(exponent: u32) -> num_bigint::BigUint {
    num_bigint::BigUint::from(1u32) << exponent
}

pub(crate) struct Random(pub(crate) fastrand::Rng);

impl Random {
    pub(crate) fn new() -> Self {
        Self(fastrand::Rng::with_seed(2))
    }

    pub(crate) fn bytes(&mut self, len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        self.0.fill(&mut bytes);
        bytes
    }

    pub(crate) fn array<const N: usize>(&mut self) -> [u8; N] {
        self.bytes(N).try_into().unwrap()
    }

    /// Long runs of zeros and ones, which make carries travel far.
    pub(crate) fn runs<const N: usize>(&mut self) -> [u8; N] {
        let mut bytes = [0; N];
        let mut bit = self.0.bool();
        for position in 0..8 * N {
            bit ^= self.0.u8(..40) == 0;
            bytes[position / 8] |= u8::from(bit) << (position % 8);
        }
        bytes
    }
}
