//! The mock's contract, checked over HTTP with no help from this crate's client.
#![allow(clippy::unwrap_used)]

mod api;
mod blocks;
mod collections;
mod command;
mod environments;
mod listing;
mod publishing;
mod records;
mod roles;
mod sample;
mod schema;
mod scripts;
mod structured_text;
mod transport;
mod uploads;
