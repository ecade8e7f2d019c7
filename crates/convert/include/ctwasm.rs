//! Marks for Rust that is compiled to WebAssembly for `ctwasm-jit infer`. Add it as `mod ctwasm;`.
//!
//! A mark changes no value. On WebAssembly it is a call of an import, which `infer` replaces; on
//! any other target it is nothing.

#![allow(dead_code)]

#[cfg(target_arch = "wasm32")]
mod marks {
    // SAFETY: no mark changes a byte or a value, whatever its arguments.
    #[link(wasm_import_module = "ctwasm:marks/v1")]
    unsafe extern "C" {
        pub safe fn declassify(bytes: *mut u8, length: usize);
        pub safe fn classify(bytes: *mut u8, length: usize);
        pub safe fn declassify_i32(value: u32) -> u32;
        pub safe fn declassify_i64(value: u64) -> u64;
    }
}

#[cfg(not(target_arch = "wasm32"))]
mod marks {
    pub fn declassify(_: *mut u8, _: usize) {}
    pub fn classify(_: *mut u8, _: usize) {}
    pub fn declassify_i32(value: u32) -> u32 {
        value
    }
    pub fn declassify_i64(value: u64) -> u64 {
        value
    }
}

/// The bytes of `value` may be known from here on, though they were computed from secrets.
///
/// The reference is mutable so that the compiler reads them again, and uses no earlier copy.
#[inline(always)]
pub fn declassify<T: ?Sized>(value: &mut T) {
    let length = size_of_val(value);
    marks::declassify(core::ptr::from_mut(value).cast(), length);
}

/// The bytes of `value` are secret from here on, though they may have been computed from constants.
#[inline(always)]
pub fn classify<T: ?Sized>(value: &mut T) {
    let length = size_of_val(value);
    marks::classify(core::ptr::from_mut(value).cast(), length);
}

/// The result is `value`, and may be known.
#[inline(always)]
pub fn declassify_bool(value: bool) -> bool {
    marks::declassify_i32(value.into()) != 0
}

/// The result is `value`, and may be known.
#[inline(always)]
pub fn declassify_u32(value: u32) -> u32 {
    marks::declassify_i32(value)
}

/// The result is `value`, and may be known.
#[inline(always)]
pub fn declassify_u64(value: u64) -> u64 {
    marks::declassify_i64(value)
}
