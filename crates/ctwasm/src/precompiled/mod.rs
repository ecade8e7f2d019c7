//! The file of a precompiled module. Nothing that is read here is believed: the module goes to the
//! validator, and the image to the verifier.
//!
//! Numbers are little-endian, and a string of bytes starts with its length as a `u64`. Every release
//! keeps this envelope, so that any of them finds the module in the file of any other:
//!
//! | part | holds |
//! | --- | --- |
//! | 8 bytes | [`MAGIC`] |
//! | a string | the module, in the binary format |
//! | a string | the release that wrote the rest |
//! | a string | the [`Settings`] and the image, in a form of that release's own |
//! | `u32` | the CRC-32 of all that comes before, against accidents |

mod image;
mod settings;
mod wire;

pub use settings::Settings;

use crate::error::{Error, Result};
use ctwasm_abi::Image;
use ctwasm_validate::limits;
use wire::{Reader, Writer};

/// It starts neither a binary module nor any text.
const MAGIC: &[u8] = b"\0ctwasm\xff";

/// Raise this when an image of the last release no longer passes, or would run differently.
const REVISION: u32 = 1;

fn release() -> String {
    format!("{}+{REVISION}", env!("CARGO_PKG_VERSION"))
}

/// The parts of a file whose envelope is whole.
#[derive(Clone, Copy)]
pub struct Precompiled<'a> {
    module: &'a [u8],
    /// Absent if another release wrote it.
    code: Option<&'a [u8]>,
}

impl<'a> Precompiled<'a> {
    /// More than a module, its code and their tables can take.
    pub const MAX_SIZE: usize = limits::MODULE_SIZE + 8 * limits::CODE_SIZE;

    /// Whether a file that starts with `bytes` claims to be one of these.
    pub fn is_start(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    /// Checks the envelope.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        if !Self::is_start(bytes) {
            return Err(Error::invalid("this is not a precompiled module"));
        }
        let mut reader = Reader(&bytes[MAGIC.len()..]);
        let mut read = || {
            Some((
                reader.string()?,
                reader.string()?,
                reader.string()?,
                reader.u32()?,
            ))
        };
        let (module, writer, code, checksum) = read().ok_or_else(|| damaged("it ends too soon"))?;
        if !reader.0.is_empty() {
            return Err(damaged("it goes on after its end"));
        }
        if crc32fast::hash(&bytes[..bytes.len() - size_of::<u32>()]) != checksum {
            return Err(damaged("its checksum is wrong"));
        }
        let code = (writer == release().as_bytes()).then_some(code);
        Ok(Self { module, code })
    }

    /// The module, which is not validated.
    pub fn module(&self) -> &'a [u8] {
        self.module
    }

    /// The image, which is not verified, and how it claims to have been compiled. There is none if
    /// another release wrote it.
    pub fn image(&self) -> Result<Option<(Settings, Image)>> {
        let read = |code| {
            let mut reader = Reader(code);
            let settings = Settings::read(&mut reader)?;
            let image = image::read(&mut reader, &settings)?;
            reader.0.is_empty().then_some((settings, image))
        };
        let malformed = || damaged("the tables of its machine code are malformed");
        (self.code.map(|code| read(code).ok_or_else(malformed))).transpose()
    }

    /// The file for `module` and its image, whose bytes are `code`.
    pub fn write(module: &[u8], settings: &Settings, image: &Image, code: &[u8]) -> Vec<u8> {
        let mut part = Writer::default();
        settings.write(&mut part);
        image::write(&mut part, image, code);

        let mut file = Writer(MAGIC.to_vec());
        for string in [module, release().as_bytes(), &part.0] {
            file.string(string);
        }
        file.u32(crc32fast::hash(&file.0));
        file.0
    }
}

fn damaged(how: &str) -> Error {
    Error::invalid(format!("the precompiled module is damaged: {how}"))
}
