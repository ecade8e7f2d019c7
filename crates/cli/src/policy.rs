//! The options of every command that say which modules it may load.

use ctwasm_validate::{Error, Features, ValidModule, Validator};

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Policy {
    /// The part of the language that modules may use
    #[arg(long, global = true, display_order = 100)]
    #[arg(value_name = "SET", default_value = "all")]
    features: FeatureSet,
    /// Fail if any function of a module, defined or imported, is trusted
    #[arg(long, global = true, display_order = 100)]
    pub(crate) require_untrusted: bool,
    /// Accept files that `compile` wrote, whose machine code decides what the module computes
    #[arg(long, global = true, display_order = 100)]
    pub(crate) allow_precompiled: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FeatureSet {
    All,
    #[value(name = "1.0")]
    Wasm1,
}

impl Policy {
    pub(crate) fn features(self) -> Features {
        match self.features {
            FeatureSet::All => Features::ALL,
            FeatureSet::Wasm1 => Features::WASM_1_0,
        }
    }

    pub(crate) fn validate(self, bytes: &[u8]) -> Result<ValidModule, Error> {
        let mut validator =
            Validator::new(self.features()).require_untrusted(self.require_untrusted);
        validator.push(bytes)?;
        validator.finish()
    }
}
