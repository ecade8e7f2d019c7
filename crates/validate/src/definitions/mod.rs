//! What each builtin computes, as one untrusted function of CT-Wasm without a call, a branch or a
//! memory. These run wherever the CPU lacks the instruction, and `strip` links them in.
//!
//! They are written out by Rust because they are unrolled, and because their tables are better
//! derived than quoted. `ctwasm-jit print` shows them in a stripped module.

mod aes;
mod clmul;
mod sha256;
mod writer;

pub use sha256::SHA256_ROUND_CONSTANTS;

use crate::{Builtin, Label};
use aes::Direction::{Decrypt, Encrypt};
use std::sync::OnceLock;
use wasmparser::Operator;
use writer::Writer;

impl Builtin {
    /// The locals and the code of its definition, as they stand in a code section. With
    /// [`Label::Public`] it is plain WebAssembly.
    pub fn definition(self, label: Label) -> &'static [u8] {
        static WRITTEN: [OnceLock<[Vec<u8>; 2]>; Builtin::ALL.len()] =
            [const { OnceLock::new() }; Builtin::ALL.len()];
        let [public, secret] = WRITTEN[self as usize].get_or_init(|| {
            let mut writer = Writer::new(self.ty().params().len());
            let w = &mut writer;
            let results = match self {
                Self::AesEnc => vec![aes::round(w, Encrypt)],
                Self::AesEncLast => vec![aes::last_round(w, Encrypt)],
                Self::AesDec => vec![aes::round(w, Decrypt)],
                Self::AesDecLast => vec![aes::last_round(w, Decrypt)],
                Self::AesImc => vec![aes::inverse_mix_columns(w)],
                Self::ClmulLow => vec![clmul::product(w, Operator::I64x2ExtMulLowI32x4U)],
                Self::ClmulHigh => vec![clmul::product(w, Operator::I64x2ExtMulHighI32x4U)],
                Self::Sha256Block => sha256::block(w).into(),
            };
            [Label::Public, Label::Secret].map(|label| writer.body(&results, label))
        });
        match label {
            Label::Public => public,
            Label::Secret => secret,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::encoding::encode_func_type;
    use crate::{Builtin, Features, Label, validate};
    use wasm_encoder::{CodeSection, FunctionSection, Module, RawSection, SectionId};

    #[test]
    fn each_definition_is_a_valid_untrusted_function() {
        for builtin in Builtin::ALL {
            let (id, mut types) = (SectionId::Type as u8, vec![1]);
            encode_func_type(&builtin.ty(), &mut types);
            let mut module = Module::new();
            module
                .section(&RawSection { id, data: &types })
                .section(FunctionSection::new().function(0))
                .section(CodeSection::new().raw(builtin.definition(Label::Secret)));
            let result = validate(&module.finish(), Features::ALL);
            assert_eq!(result.err(), None, "{builtin:?}");
        }
    }
}
