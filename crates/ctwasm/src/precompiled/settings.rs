//! How an image was compiled, and which engines can use it.

use super::wire::{Reader, Writer, number, value};
use crate::error::{Error, ErrorKind, Result};
use ctwasm_abi::{Arch, Bounds};
use ctwasm_compile::{CpuFeature, Options};

const ARCHES: [Arch; 2] = [Arch::X86_64, Arch::Aarch64];
const BOUNDS: [Bounds; 2] = [Bounds::Guard, Bounds::Explicit];
const BOOLS: [bool; 2] = [false, true];

/// All that a compiler's output depends on, besides the module and the release.
#[derive(Clone, Debug)]
pub struct Settings {
    pub(super) arch: Arch,
    pub(super) bounds: Bounds,
    interruptible: bool,
    optimize: bool,
    features: Vec<CpuFeature>,
}

impl Settings {
    /// Those of a compiler with these options.
    pub fn new(options: &Options) -> Result<Self> {
        let arch = options.arch();
        Ok(Self {
            arch: arch.map_err(|error| Error::with(ErrorKind::Unsupported, error))?,
            bounds: options.bounds,
            interruptible: options.interruptible,
            optimize: options.optimize,
            features: options.features(),
        })
    }

    /// Whether an engine with these settings may use an image that claims the `stored` ones.
    ///
    /// A false claim gains nothing. The verifier reads the image as one for this target and these
    /// bounds, and an instruction that the CPU lacks ends the call.
    pub(crate) fn admit(&self, stored: &Self) -> bool {
        (self.arch, self.bounds, self.optimize) == (stored.arch, stored.bounds, stored.optimize)
            && stored.features.iter().all(|f| self.features.contains(f))
            // The verifier does not check that code polls for an interrupt.
            && !self.interruptible
            && !stored.interruptible
            && cpu_decodes_as_the_verifier()
    }

    pub(super) fn write(&self, out: &mut Writer) {
        out.u32(number(&ARCHES, &self.arch));
        out.u32(number(&BOUNDS, &self.bounds));
        out.u32(self.interruptible.into());
        out.u32(self.optimize.into());
        out.list(&self.features, |f| [number(CpuFeature::OPTIONAL, f)]);
    }

    pub(super) fn read(from: &mut Reader) -> Option<Self> {
        Some(Self {
            arch: value(&ARCHES, from.u32()?)?,
            bounds: value(&BOUNDS, from.u32()?)?,
            interruptible: value(&BOOLS, from.u32()?)?,
            optimize: value(&BOOLS, from.u32()?)?,
            features: from.list(|[f]| value(CpuFeature::OPTIONAL, f))?,
        })
    }
}

/// An older x86-64 CPU does not refuse `lzcnt` and `tzcnt`, but runs them as `bsr` and `bsf`.
fn cpu_decodes_as_the_verifier() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("lzcnt") && is_x86_feature_detected!("bmi1");
    #[cfg(not(target_arch = "x86_64"))]
    true
}
