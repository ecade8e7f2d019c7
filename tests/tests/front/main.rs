//! The front end against large inputs that were not written for it. Its own tests are in
//! `crates/text/tests`.

mod corpus;
mod docs;
mod fuzz;
mod mutate;
mod round_trip;
mod trace;
