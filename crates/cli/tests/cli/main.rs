//! Tests of the `ctwasm-jit` binary, as a shell sees it.

#![cfg(target_os = "linux")]

mod docs;
mod files;
mod reports;
mod sandbox;
mod transcript;
mod ui;
