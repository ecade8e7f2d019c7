//! Progress bars.

use indicatif::{ProgressBar, ProgressStyle};

/// A bar on standard error, which is drawn only on a terminal and cleared when dropped.
pub(super) fn bar(len: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {eta:>3} left  {wide_msg}");
    ProgressBar::new(len).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
