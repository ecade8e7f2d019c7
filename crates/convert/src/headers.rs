//! The files with which source code marks what it reveals.

/// The path of each file below a folder of includes, and its text.
pub const HEADERS: &[(&str, &str)] = &[
    ("ctwasm.h", include_str!("../include/ctwasm.h")),
    ("ctwasm.rs", include_str!("../include/ctwasm.rs")),
    (
        "valgrind/memcheck.h",
        include_str!("../include/valgrind/memcheck.h"),
    ),
];
