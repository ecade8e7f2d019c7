//! The calls that are timed.

use ctwasm_samples::Sample;
use ctwasm_validate::{Features, validate};

use crate::contender::{Answer, Contender, Who};
use crate::engines::{bind_ctwasm, bind_wasmtime};
use crate::input::Arg::{
    self, Aad, Expanded, InPlace, Key, Message, Nonce, Out, PublicKey, Sealed, Signature,
    SigningKey, Zero,
};
use crate::input::Input;
use crate::native;
use crate::programs::Source;

/// The size of message at which throughput is compared.
pub const BULK: usize = 16 << 10;

/// A call of an export on a message of some length.
#[derive(Clone, Debug)]
pub struct Work {
    /// The algorithm.
    pub name: String,
    /// The length of the message, if there is one.
    pub len: Option<usize>,
    source: Source,
    export: &'static str,
    args: &'static [Arg],
    output_len: usize,
}

impl Work {
    fn new(
        name: &str,
        source: Source,
        export: &'static str,
        args: &'static [Arg],
        len: usize,
        output_len: usize,
    ) -> Self {
        let has_message = args
            .iter()
            .any(|arg| matches!(arg, Message | Sealed | InPlace));
        Self {
            name: name.into(),
            len: has_message.then_some(len),
            source,
            export,
            args,
            output_len,
        }
    }

    /// The name and the size.
    pub fn title(&self) -> String {
        match self.len {
            None => self.name.clone(),
            Some(len) if len % 1024 != 0 => format!("{} {len} B", self.name),
            Some(len @ ..0x10_0000) => format!("{} {} KiB", self.name, len >> 10),
            Some(len) => format!("{} {} MiB", self.name, len >> 20),
        }
    }

    /// Whether its module imports builtins, which become their definitions when it is stripped.
    pub fn uses_builtins(&self) -> bool {
        let program = self.source.program();
        let (_, bytes) = program.binaries().next().unwrap();
        !validate(bytes, Features::ALL)
            .unwrap()
            .info()
            .builtins
            .is_empty()
    }

    /// This work on `engine`, with labels if it has any.
    pub fn on(&self, engine: &ctwasm::Engine) -> Contender {
        let program = self.source.program();
        let (who, bytes) = program.binaries().next().unwrap();
        let image = Input::new(self.len.unwrap_or(0)).image(self.args, self.output_len);
        let module = ctwasm::Module::new(engine, bytes).unwrap();
        bind_ctwasm(who, &module, self.export, &image).0
    }

    /// Everyone who can do this work.
    ///
    /// # Panics
    ///
    /// If their answers differ, or a verdict is a failure.
    pub fn contenders(&self) -> Vec<Contender> {
        let (program, input) = (self.source.program(), Input::new(self.len.unwrap_or(0)));
        let image = input.image(self.args, self.output_len);
        let ours = program
            .on_ctwasm()
            .iter()
            .map(|(who, module)| bind_ctwasm(*who, module, self.export, &image));
        let theirs = program
            .on_wasmtime()
            .iter()
            .map(|(who, module)| bind_wasmtime(*who, module, self.export, &image));
        let natives = [
            (Who::Rust, native::find(&self.name, &input)),
            #[cfg(feature = "libsodium")]
            (Who::Libsodium, crate::sodium::find(&self.name)),
        ];
        let natives = natives.into_iter();
        #[cfg(feature = "peers")]
        let natives = natives.chain(crate::peers::find(&self.name, &input));
        let output = input.output(self.args, self.output_len);
        let natives = natives.filter_map(|(who, function)| {
            Some(native::bind(who, function?, input.clone(), output.clone()))
        });
        let (contenders, answers): (Vec<Contender>, Vec<Answer>) =
            ours.chain(theirs).chain(natives).unzip();
        for (contender, answer) in contenders.iter().zip(&answers) {
            let agrees = *answer == answers[0] && answer.verdict == 0;
            assert!(
                agrees,
                "{}: {} fails, or differs from {}",
                self.title(),
                contender.who,
                contenders[0].who
            );
        }
        contenders
    }
}

const STREAM: &[Arg] = &[Out, Message, Nonce, Key];
const HASH: &[Arg] = &[Out, Message];
const MAC: &[Arg] = &[Out, Message, Key];

fn nacl(
    name: &str,
    export: &'static str,
    args: &'static [Arg],
    len: usize,
    output_len: usize,
) -> Work {
    Work::new(
        name,
        Source::Sample(Sample::Nacl),
        export,
        args,
        len,
        output_len,
    )
}

/// Sealing `len` bytes in place, as ring does, under a key that is already expanded.
pub fn aeads(len: usize) -> Vec<Work> {
    let ciphers: [(_, _, _, &[Arg]); 3] = [
        (
            "AES-128-GCM",
            Sample::AesGcm,
            "aes128_seal",
            &[InPlace, Aad, Nonce, Expanded("aes128_expand")],
        ),
        (
            "AES-256-GCM",
            Sample::AesGcm,
            "aes256_seal",
            &[InPlace, Aad, Nonce, Expanded("aes256_expand")],
        ),
        (
            "ChaCha20-Poly1305",
            Sample::ChaCha20Poly1305,
            "seal",
            &[InPlace, Aad, Nonce, Key],
        ),
    ];
    let work = |(name, sample, export, args)| {
        Work::new(name, Source::Sample(sample), export, args, len, len + 16)
    };
    ciphers.map(work).into()
}

/// The samples' other functions of a message, on `len` bytes.
pub fn on_messages(len: usize) -> Vec<Work> {
    vec![
        Work::new(
            "Salsa20",
            Source::Sample(Sample::Salsa20),
            "salsa20_xor",
            STREAM,
            len,
            len,
        ),
        Work::new(
            "SHA-256",
            Source::Sample(Sample::Sha256),
            "sha256",
            HASH,
            len,
            32,
        ),
        nacl("SHA-512", "crypto_hash", HASH, len, 64),
        nacl("HMAC", "crypto_auth", MAC, len, 32),
        nacl("XSalsa20", "crypto_stream_xor", STREAM, len, len),
        nacl("Poly1305", "crypto_onetimeauth", MAC, len, 16),
        nacl("secretbox", "crypto_secretbox", STREAM, len, len + 16),
        nacl(
            "secretbox open",
            "crypto_secretbox_open",
            &[Out, Sealed, Nonce, Key],
            len,
            len,
        ),
    ]
}

/// The samples' functions whose cost hardly depends on a length, and TEA in a loop.
pub fn single_operations() -> Vec<Work> {
    vec![
        nacl(
            "HSalsa20",
            "crypto_core_hsalsa20",
            &[Out, Nonce, Key],
            0,
            32,
        ),
        nacl("X25519", "crypto_scalarmult", &[Out, Key, PublicKey], 0, 32),
        nacl("X25519 base", "crypto_scalarmult_base", &[Out, Key], 0, 32),
        nacl(
            "box",
            "crypto_box",
            &[Out, Message, Nonce, PublicKey, Key],
            64,
            80,
        ),
        nacl(
            "Ed25519 sign",
            "crypto_sign_detached",
            &[Out, Message, SigningKey],
            64,
            64,
        ),
        nacl(
            "Ed25519 verify",
            "crypto_sign_verify_detached",
            &[Signature, Message, PublicKey],
            64,
            0,
        ),
        Work::new(
            "TEA",
            Source::Sample(Sample::Tea),
            "tea_encrypt",
            &[Out, Key],
            0,
            8,
        ),
        Work::new(
            "TEA chained",
            Source::TeaChain,
            "tea_chain",
            MAC,
            BULK,
            BULK,
        ),
    ]
}

/// A call that does nothing.
pub fn empty_call() -> Work {
    Work::new("empty call", Source::Empty, "empty", &[], 0, 0)
}

/// Plain modules that were not written with this engine in mind: C through clang, and naive text.
pub fn untuned_kernels() -> Vec<Work> {
    let c: [(_, _, &[Arg], _); 8] = [
        (
            "chacha20",
            "chacha20_xor",
            &[Out, Message, Nonce, Key, Zero],
            BULK,
        ),
        ("blake2b", "blake2b", HASH, 64),
        ("blake2s", "blake2s", HASH, 32),
        ("keccak", "sha3_256", HASH, 32),
        ("poly1305", "poly1305", MAC, 16),
        ("sha256", "sha256", HASH, 32),
        ("siphash", "siphash24", MAC, 8),
        ("x25519", "x25519", &[Out, Key, PublicKey], 32),
    ];
    let naive: [(_, _, &[Arg], _); 6] = [
        ("salsa20", "salsa20_xor", STREAM, BULK),
        ("chacha20_rows", "chacha20_xor", STREAM, BULK),
        ("sha1", "sha1_blocks", HASH, 20),
        ("speck", "speck_xor", STREAM, BULK),
        ("field", "square_256", &[Out, Key], 128),
        ("crc32", "crc32", HASH, 4),
    ];
    let c = c.into_iter().flat_map(|(file, export, args, output_len)| {
        ["O2", "Os"].map(|level| {
            let source = Source::File(format!("../c-samples/wasm/{file}.{level}.wasm"));
            Work::new(
                &format!("{file}.c -{level}"),
                source,
                export,
                args,
                BULK,
                output_len,
            )
        })
    });
    let naive = naive.into_iter().map(|(file, export, args, output_len)| {
        let source = Source::File(format!("kernels/{file}.wat"));
        Work::new(
            &format!("{file}.wat"),
            source,
            export,
            args,
            BULK,
            output_len,
        )
    });
    c.chain(naive).collect()
}
