//! The proposals that a module may use, and the names of those that it may not.

use crate::Opcode;
use wasmparser::WasmFeatures;

/// The part of the language that a module may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Features(WasmFeatures);

impl Features {
    /// WebAssembly 2.0, multi-memory, tail calls, extended constants and wide arithmetic, with
    /// every secret twin.
    pub const ALL: Self = Self(
        WasmFeatures::WASM2
            .union(WasmFeatures::MULTI_MEMORY)
            .union(WasmFeatures::TAIL_CALL)
            .union(WasmFeatures::EXTENDED_CONST)
            .union(WasmFeatures::WIDE_ARITHMETIC),
    );

    /// WebAssembly 1.0 and the CT-Wasm of 2018.
    pub const WASM_1_0: Self = Self(WasmFeatures::WASM1);

    /// Whether the proposal that added `opcode` is among these.
    pub fn has(self, opcode: Opcode) -> bool {
        let flag = WasmFeatures::from_name(&opcode.proposal().to_ascii_uppercase());
        flag.map_or(opcode.proposal() == "mvp", |flag| self.0.contains(flag))
    }

    /// The features that wasmparser needs for a module whose labels are erased.
    pub fn to_wasmparser(self) -> WasmFeatures {
        self.0
    }
}

impl Default for Features {
    fn default() -> Self {
        Self::ALL
    }
}

/// The name of the proposal that brought `feature`.
pub(crate) fn proposal_name(feature: WasmFeatures) -> String {
    let name = match feature {
        WasmFeatures::GC => "GC (garbage collection)",
        WasmFeatures::SIMD => "SIMD",
        WasmFeatures::RELAXED_SIMD => "relaxed SIMD",
        WasmFeatures::EXCEPTIONS | WasmFeatures::LEGACY_EXCEPTIONS => "exceptions",
        WasmFeatures::MULTI_MEMORY => "multi-memory",
        WasmFeatures::MULTI_VALUE => "multi-value",
        WasmFeatures::BULK_MEMORY_OPT => "bulk memory",
        WasmFeatures::EXTENDED_CONST => "extended constants",
        _ => {
            let flag = feature.iter_names().next().map_or("unknown", |(n, _)| n);
            return flag.to_ascii_lowercase().replace('_', " ");
        }
    };
    name.to_owned()
}
