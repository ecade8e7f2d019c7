//! Every limit on a run. `docs/tracing.md` lists the same numbers.

/// Instructions in one call, unless the store is given another limit. A bulk operator counts once
/// for each byte or element.
pub const INSTRUCTIONS: u64 = 1_000_000_000;
/// Calls under way at once.
pub const CALL_DEPTH: usize = 100_000;
/// Locals, operands and open blocks of the calls that wait for another.
pub const STACK_ENTRIES: usize = 2_000_000;
/// Bytes that a store may take for the parts of its memories and tables that were written.
pub const STORAGE: u64 = 2 << 30;
/// Pages of a memory: all that a 32-bit address reaches.
pub const MEMORY_PAGES: u64 = 1 << 16;
/// Elements of a table, as in browsers.
pub const TABLE_ELEMENTS: u64 = 10_000_000;
/// Calls that a report of a leak or a trap keeps, from the innermost.
pub const REPORTED_CALLS: usize = 32;
