//! Drives the real binary over HTTP, and asserts on what the project holds afterwards.
#![allow(clippy::unwrap_used)]

mod assets;
mod bad_input;
mod blocked;
mod bulk;

mod checksums;
mod collections;
mod component;
mod conversion;
mod delivery;
mod docs;
mod doctor;
mod draft_batches;
mod drafts;
#[cfg(unix)]
mod dry_runs;
mod editors;
mod embedded;
mod freeze;
mod inspect;
mod invalid;
mod jobs;
mod kills;
mod ledger;
mod library;
mod locks;
mod many_images;
mod meetings;
mod messages;
mod old_site;
mod one_pass;
mod order;
mod oversized;
mod plans;
mod preview;
mod privacy;
mod probe;
mod queries;
mod questions;
mod races;
mod release;
mod released;
mod review;
mod roles;
mod rollback;
mod rules;
mod rust_code;
mod sample;

mod scaffold;
mod schedules;
mod settings;
mod skipped;
mod stops;
mod storyblok;
mod support;
mod swap;
mod tutorial;
