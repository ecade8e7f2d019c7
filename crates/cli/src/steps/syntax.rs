//! The syntax of `--write`, `--invoke` and `--read`.
//!
//! Data and arguments may be keys, so they are in no error and have no `Debug`.

use super::literal;
use ctwasm_validate::Label;
use std::fmt;
use std::path::PathBuf;

/// One thing to do to an instance.
pub(crate) enum Step<Call = Invoke> {
    Write {
        address: usize,
        data: Data,
        label: Label,
    },
    Invoke(Call),
    Read {
        range: Range,
        file: Option<PathBuf>,
    },
}

/// What `--write` writes.
pub(crate) enum Data {
    Bytes(Vec<u8>),
    /// Read when its turn comes, since an earlier step may write it.
    File(PathBuf),
}

/// A call whose arguments stay text until the function's type is known.
pub(crate) struct Invoke {
    pub(crate) name: String,
    /// `None` for a bare name.
    pub(crate) args: Option<Vec<String>>,
}

/// `ADDR:LEN`.
#[derive(Clone, Copy)]
pub(crate) struct Range {
    pub(crate) address: usize,
    pub(crate) len: usize,
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = self.address as u64 + self.len as u64;
        write!(f, "bytes {}..{end}", self.address)
    }
}

pub(crate) fn write(text: &str) -> Result<Step, String> {
    write_as(Label::Secret, text)
}

pub(crate) fn write_public(text: &str) -> Result<Step, String> {
    write_as(Label::Public, text)
}

fn write_as(label: Label, text: &str) -> Result<Step, String> {
    const FORMS: &str = "expected `ADDR=hex:00ff`, `ADDR=text:abc` or `ADDR=@path`";
    let (address, data) = text.split_once('=').ok_or(FORMS)?;
    let data = if let Some(hex) = data.strip_prefix("hex:") {
        Data::Bytes(literal::bytes(hex)?)
    } else if let Some(text) = data.strip_prefix("text:") {
        Data::Bytes(text.into())
    } else {
        Data::File(file(data).ok_or(FORMS)?)
    };
    let address = extent(address, "address")?;
    Ok(Step::Write {
        address,
        data,
        label,
    })
}

pub(crate) fn invoke(text: &str) -> Result<Step, String> {
    // No argument holds a parenthesis, so a name may.
    let (name, args) = match text.rsplit_once('(') {
        None => (text, None),
        Some((name, rest)) => {
            let list = rest.trim_end().strip_suffix(')');
            let args = match list.ok_or("expected `)` at the end")?.trim() {
                "" => Vec::new(),
                list => list.split(',').map(|arg| arg.trim().to_owned()).collect(),
            };
            (name, Some(args))
        }
    };
    let name = name.to_owned();
    Ok(Step::Invoke(Invoke { name, args }))
}

pub(crate) fn read(text: &str) -> Result<Step, String> {
    let (text, file) = match text.split_once('=') {
        Some((text, path)) => (text, Some(file(path).ok_or("expected `ADDR:LEN=@path`")?)),
        None => (text, None),
    };
    let range = range(text)?;
    Ok(Step::Read { range, file })
}

pub(crate) fn range(text: &str) -> Result<Range, String> {
    let (address, len) = text.split_once(':').ok_or("expected `ADDR:LEN`")?;
    Ok(Range {
        address: extent(address, "address")?,
        len: extent(len, "length")?,
    })
}

/// `FUNC:N`.
pub(crate) fn parameter(text: &str) -> Result<(String, u32), &'static str> {
    let parts = text.rsplit_once(':');
    let parameter = parts.and_then(|(func, n)| Some((func.to_owned(), n.parse().ok()?)));
    parameter.ok_or("expected a function, `:` and the number of a parameter")
}

fn extent(text: &str, what: &str) -> Result<usize, String> {
    literal::extent(text).ok_or_else(|| format!("the {what} is not a number from 0 to 2^32"))
}

fn file(text: &str) -> Option<PathBuf> {
    let path = text.strip_prefix('@').filter(|path| !path.is_empty())?;
    Some(path.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::{Duration, Instant};

    /// Stands for a key: no error may repeat it.
    const KEY: &str = "c0ffee";
    const SEEDS: [&str; 8] = [
        "65600=text:c0ffee",
        "0x10=hex:0xc0ffee 00 FF",
        "0=@c0ffee",
        "f(0xc0ffee, -2, 1_000)",
        "a(b)(340282366920938463463374607431768211455)",
        "name",
        "65536:32",
        "4294967296:0x10=@out",
    ];
    const PIECES: [&str; 20] = [
        "=", ":", "@", "(", ")", ",", " ", "-", "+", "_", "0x", "0", "9", "f", "hex:", "text:",
        "é", "\u{a0}", "\u{1b}", KEY,
    ];

    fn mutant(rng: &mut fastrand::Rng) -> String {
        let mut chars: Vec<char> = SEEDS[rng.usize(..SEEDS.len())].chars().collect();
        for _ in 0..rng.usize(..5) {
            let start = rng.usize(..=chars.len());
            let end = chars.len().min(start + rng.usize(..4));
            let piece = match rng.u8(..8) {
                0 => rng.char(..).to_string(),
                _ => PIECES[rng.usize(..PIECES.len())].repeat(rng.usize(..3)),
            };
            chars.splice(start..end, piece.chars());
        }
        chars.into_iter().collect()
    }

    /// An accepted step in the plainest spelling, which must read back as itself.
    fn spell(step: &Step) -> String {
        match step {
            Step::Write { address, data, .. } => match data {
                Data::Bytes(bytes) => format!("{address}=hex:{}", hex::encode(bytes)),
                Data::File(path) => format!("{address}=@{}", path.display()),
            },
            Step::Invoke(Invoke { name, args }) => match args {
                Some(args) => format!("{name}({})", args.join(",")),
                None => name.clone(),
            },
            Step::Read { range, file } => match file {
                Some(path) => format!("{}:{}=@{}", range.address, range.len, path.display()),
                None => format!("{}:{}", range.address, range.len),
            },
        }
    }

    fn check(text: &str) {
        for parse in [write, invoke, read] {
            match parse(text).map(|step| spell(&step)) {
                Ok(plain) => assert_eq!(parse(&plain).map(|step| spell(&step)), Ok(plain)),
                Err(error) => assert!(!error.contains(KEY), "{text:?}: {error}"),
            }
        }
        for part in text.split(['(', ',', ')']) {
            for width in [32, 64, 128] {
                if let Some(n) = literal::integer(part, width) {
                    assert_eq!(literal::integer(&format!("{n:#x}"), width), Some(n));
                }
            }
        }
    }

    /// `CTWASM_FUZZ_SECONDS` makes it run for that long.
    #[test]
    fn mutated_steps_read_back_or_are_refused_without_their_data() {
        let seconds = std::env::var("CTWASM_FUZZ_SECONDS").map_or(0, |s| s.parse().unwrap());
        let end = Instant::now() + Duration::from_secs(seconds);
        let mut rng = fastrand::Rng::with_seed(1);
        let mut cases = 0u64;
        while cases < 100_000 || Instant::now() < end {
            check(&mutant(&mut rng));
            cases += 1;
        }
        println!("{cases} cases");
    }
}
