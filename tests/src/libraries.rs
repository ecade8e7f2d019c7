//! The entry points of other people's libraries, as `libraries/README.md` describes them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// The size of each of the [`BUFFERS`].
pub const BUFFER_SIZE: usize = 1 << 15;

/// The name and the address of each buffer. All start full of secret bytes.
pub const BUFFERS: [(&str, usize); 6] = {
    const fn at(index: usize) -> usize {
        (4 << 20) - (index + 2) * BUFFER_SIZE
    }
    [
        ("out", at(0)),
        ("aux", at(1)),
        ("ctx", at(2)),
        ("msg", at(3)),
        ("key", at(4)),
        ("nonce", at(5)),
    ]
};

/// An instance of a library, in any engine.
pub trait Guest {
    /// Calls an export with as many of `args` as it takes, and gives the bits of its result.
    fn call(&mut self, export: &str, args: &[u64]) -> Option<u64>;
    /// Writes `len` secret bytes at `address`.
    fn fill(&mut self, address: usize, len: usize);
}

/// A line of `entries.txt`.
#[derive(Clone, Debug)]
pub struct Entry {
    /// The library.
    pub library: &'static str,
    /// The entry's name in that library.
    pub name: &'static str,
    /// The places that `infer` must be told to declassify.
    pub declassify: Vec<&'static str>,
    may_leak: Option<&'static str>,
    steps: Vec<Step>,
}

#[derive(Clone, Debug)]
struct Step {
    result: Option<&'static str>,
    export: &'static str,
    args: Vec<&'static str>,
}

/// Every entry.
pub fn entries() -> Vec<Entry> {
    let lines = include_str!("../../libraries/entries.txt").lines();
    let lines = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines
        .map(|line| parse(line).unwrap_or_else(|| panic!("a malformed entry: {line}")))
        .collect()
}

fn parse(line: &'static str) -> Option<Entry> {
    let (head, steps) = line.split_once(": ")?;
    let (head, may_leak) = head
        .split_once(" --may-leak ")
        .map_or((head, None), |(head, func)| (head, Some(func)));
    let mut words = head.split(' ').filter(|&word| word != "--declassify");
    let steps = steps.split(' ').map(|step| {
        let (result, call) = step
            .split_once('=')
            .map_or((None, step), |(r, c)| (Some(r), c));
        let (export, args) = call.strip_suffix(')')?.split_once('(')?;
        let args = args.split_terminator(',').collect();
        Some(Step {
            result,
            export,
            args,
        })
    });
    Some(Entry {
        library: words.next()?,
        name: words.next()?,
        declassify: words.collect(),
        may_leak,
        steps: steps.collect::<Option<_>>()?,
    })
}

impl Entry {
    /// Whether some compilers let a secret steer the function of this name.
    pub fn may_leak_in(&self, function: &str) -> bool {
        self.may_leak.is_some_and(|part| function.contains(part))
    }

    /// Each level at which this entry has been built into `folder`, and its module.
    pub fn modules(&self, folder: &Path) -> Vec<(&'static str, PathBuf)> {
        let path = |level| folder.join(format!("{}.{}.{level}.wasm", self.library, self.name));
        let modules = ["O2", "Os", "npm"].map(|level| (level, path(level)));
        modules.into_iter().filter(|(_, p)| p.exists()).collect()
    }

    /// Whether the calls use the [`BUFFERS`], and not only memory that the module hands out.
    pub fn uses_buffers(&self) -> bool {
        let mut args = self.steps.iter().flat_map(|step| &step.args);
        args.any(|arg| BUFFERS.iter().any(|(name, _)| name == arg))
    }

    /// Takes the steps with a message of `len` bytes that is split after `cut`, and gives the
    /// results. `len` is at most 16 KiB.
    pub fn run(&self, guest: &mut impl Guest, len: usize, cut: usize) -> Vec<u64> {
        let mut values: HashMap<_, _> = BUFFERS.into_iter().collect();
        values.extend([
            ("len", len),
            ("cut", cut),
            ("tail", values["msg"] + cut),
            ("rest", len - cut),
            ("boxed", len + 16),
        ]);
        let mut results = Vec::new();
        for step in &self.steps {
            let value = |arg: &&str| arg.parse().unwrap_or_else(|_| values[arg] as u64);
            let args: Vec<u64> = step.args.iter().map(value).collect();
            if step.export == "fill" {
                guest.fill(args[0] as usize, args[1] as usize);
            } else if let Some(result) = guest.call(step.export, &args) {
                values.extend(step.result.map(|name| (name, result as usize)));
                results.push(result);
            }
        }
        results
    }
}
