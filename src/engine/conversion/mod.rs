//! Converts fields to Structured Text in five steps: check, expand, fill, verify, swap.
//!
//! `spec` is what a migration asks for, `value` turns one old value into a new one, and `steps`
//! change the project. `run` takes them in order, and is the place to start reading.

mod error;
mod job;
mod location;
mod mismatch;
mod observer;
mod outcome;
mod run;
mod source_check;
mod spec;
mod state;
mod steps;
mod validate;
mod value;

pub use self::spec::{BlockMapping, Conversion, Flatten, LinkRule, OldField, OnInvalid, OnLoss};
pub(crate) use self::{
    error::Error,
    location::{FieldPair, NO_KEY_YET},
    mismatch::{Mismatch, find_field, find_model, mismatch},
    observer::{Checked, Observer, Observers, ValueContext, Write},
    outcome::{Located, Outcome, Stage, Validators},
    run::{owners, run},
    source_check::check_source,
    spec::{BlockKind, Origin, Shape, is_legal_field_key, label_for, legacy_key, provisional_key},
    state::State,
    steps::{
        Kept, Skipped, Undo, finish_skipped, has_skipped, near_limits, put_validators_back,
        skipped_records,
    },
    validate::validate_all,
    value::{Picture, Preview, Previewed},
};
