//! The instruction set to generate code for, and Cranelift's settings.

use crate::error::Error;
use crate::feature::CpuFeature;
use crate::options::Options;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use ctwasm_abi::Arch;
use target_lexicon::{Architecture, triple};

/// The architecture that `options` name.
pub(crate) fn arch(options: &Options) -> Result<Arch, Error> {
    match (options.cross, target_lexicon::HOST.architecture) {
        (Some(arch), _) => Ok(arch),
        (None, Architecture::X86_64) => Ok(Arch::X86_64),
        (None, Architecture::Aarch64(_)) => Ok(Arch::Aarch64),
        (None, _) => Err(Error::UnsupportedHost),
    }
}

/// Cranelift's back end for `options`.
pub(crate) fn isa(options: &Options) -> Result<OwnedTargetIsa, Error> {
    let builder = match arch(options)? {
        Arch::X86_64 => x86_64(options)?,
        Arch::Aarch64 => aarch64()?,
        _ => return Err(Error::UnsupportedHost),
    };
    builder.finish(shared_flags()?).map_err(Error::codegen)
}

fn aarch64() -> Result<isa::Builder, Error> {
    let mut builder = isa::lookup(triple!("aarch64-unknown-linux-gnu")).map_err(Error::codegen)?;
    // Without this barrier, a CPU may guess the outcome of the selection that clamps an index.
    builder.enable("use_csdb").map_err(Error::codegen)?;
    Ok(builder)
}

/// Starts from no feature and adds those that we know, so that one which a later Cranelift learns
/// to use does not reach the verifier unannounced.
fn x86_64(options: &Options) -> Result<isa::Builder, Error> {
    let host = match options.cross {
        Some(_) => None,
        None => {
            let host = cranelift_native::builder().map_err(Error::codegen)?;
            Some(
                host.finish(shared_flags()?)
                    .map_err(Error::codegen)?
                    .isa_flags(),
            )
        }
    };
    let available = |name: &str| {
        host.as_ref().is_none_or(|flags| {
            flags
                .iter()
                .any(|flag| flag.name == name && flag.as_bool() == Some(true))
        })
    };
    let mut builder = isa::lookup(triple!("x86_64-unknown-linux-gnu")).map_err(Error::codegen)?;
    for &feature in CpuFeature::OPTIONAL.iter().chain(&[CpuFeature::Sse42]) {
        for flag in feature.flags() {
            if available(flag) && !options.disables(feature) {
                builder.enable(flag).map_err(Error::codegen)?;
            } else if feature == CpuFeature::Sse42 {
                return Err(Error::NoSse42);
            }
        }
    }
    Ok(builder)
}

fn shared_flags() -> Result<settings::Flags, Error> {
    let mut flags = settings::builder();
    for (name, value) in [
        // The mid-end is run by hand, so that our passes can follow it.
        ("opt_level", "none"),
        ("enable_verifier", "false"),
        ("enable_multi_ret_implicit_sret", "true"),
        // Tail calls need them.
        ("preserve_frame_pointers", "true"),
        ("unwind_info", "false"),
        // A large frame is compared with the stack limit before it is touched.
        ("enable_probestack", "false"),
    ] {
        flags.set(name, value).map_err(Error::codegen)?;
    }
    Ok(settings::Flags::new(flags))
}
