//! Steps in the reference interpreter. A [`Session`] carries them out, its `watcher` takes the
//! observations, and [`report`] says what they showed, at the `places` of the source.

mod places;
pub(crate) mod report;
mod session;
mod watcher;

pub(crate) use session::Session;
pub(crate) use watcher::Format;
