//! Drives the real binary over HTTP, and asserts on what the project holds afterwards.
#![allow(clippy::unwrap_used)]

mod assets;
mod bad_input;
mod blocked;
mod bulk;
mod chaos;
mod checksums;
mod conversion;
mod drafts;
mod editors;
mod embedded;
mod inspect;
mod jobs;
mod kills;
mod ledger;
mod library;
mod locks;
mod messages;
mod plans;
mod preview;
mod release;
mod released;
mod review;
mod roles;
mod rollback;
mod rules;
mod rust_code;
mod sample;
mod saves;
mod scaffold;
mod schedules;
mod settings;
mod skipped;
mod storyblok;
mod support;
mod swap;
