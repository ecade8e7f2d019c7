//! Carries out steps on an instance of either engine, and prints what they give.

use super::plan::Call;
use super::syntax::{Data, Range, Step};
use super::value;
use crate::failure::Result;
use crate::input;
use crate::output;
use crate::system::{Audience, system};
use ctwasm_validate::Label;
use std::borrow::Cow;
use std::path::Path;

/// The most that `--write` takes from a pipe or a device, whose end may never come.
const STREAM_SIZE: u64 = 256 << 20;

/// How many bytes are turned into hex at once.
const HEX_CHUNK: usize = 1 << 16;

/// What the steps need of an engine.
pub(crate) trait Instance {
    /// Writes to memory 0, which grows if it must.
    fn write(&mut self, address: usize, bytes: &[u8], label: Label) -> Result;

    /// Gives the bits of each result.
    fn invoke(&mut self, call: &Call) -> Result<Vec<u128>>;

    /// Bytes of memory 0, and the label of that memory.
    fn read(&self, range: Range) -> Result<(Cow<'_, [u8]>, Label)>;
}

/// What the steps print.
#[derive(Clone, Copy)]
pub(crate) struct Output {
    pub(super) reveal: bool,
    pub(super) quiet: bool,
}

impl Output {
    pub(crate) fn carry_out<'a>(
        self,
        steps: impl IntoIterator<Item = &'a Step<Call>>,
        instance: &mut impl Instance,
    ) -> Result {
        steps.into_iter().try_for_each(|step| match step {
            Step::Write {
                address,
                data,
                label,
            } => match data {
                Data::Bytes(bytes) => instance.write(*address, bytes, *label),
                Data::File(path) => instance.write(*address, &read_data(path)?, *label),
            },
            Step::Invoke(call) => self.results(call, &instance.invoke(call)?),
            Step::Read { range, file } => {
                // The plan has refused a secret memory unless `--reveal` is given.
                let (bytes, label) = instance.read(*range)?;
                self.bytes(&bytes, label, file.as_deref())
            }
        })
    }

    fn results(self, call: &Call, results: &[u128]) -> Result {
        let typed = results.iter().zip(call.ty.results());
        let mut shown = typed.map(|(&bits, &ty)| value::show(bits, ty, self.reveal));
        match self.quiet {
            false => shown.try_for_each(output::line),
            true if system().collects() => output::json(&shown.collect()),
            true => Ok(()),
        }
    }

    fn bytes(self, bytes: &[u8], label: Label, file: Option<&Path>) -> Result {
        match (file, label) {
            (Some(path), Label::Public) => output::file(path, bytes, Audience::Anyone),
            (Some(path), Label::Secret) => output::file(path, bytes, Audience::Owner),
            (None, _) if self.quiet => Ok(()),
            (None, _) => {
                let mut chunks = bytes.chunks(HEX_CHUNK).map(hex::encode);
                chunks.try_for_each(|hex| output::bytes(hex.as_bytes()))?;
                output::line("")
            }
        }
    }
}

fn read_data(path: &Path) -> Result<Vec<u8>> {
    let size = system().size(path);
    let limit = size.clamp(STREAM_SIZE, 1 << 32);
    input::read(path, limit.try_into().unwrap_or(usize::MAX))
}
