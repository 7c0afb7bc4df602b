//! Converts fields to Structured Text, and takes that back.
//!
//! | To learn | Read |
//! |---|---|
//! | What a migration asks for | `spec`, which `validate` holds against the schema |
//! | The order of the work | `pass`, and its five `steps`; `rollback` and `skipped` for the other ways |
//! | What becomes of each pair of old and new value | `decision`, which gets its facts from `evidence` |
//! | How one version of a record is changed | `fold`, which has `value` make each new value |
//! | What is remembered | `state` for a conversion, in the project; `trace` for a value, in the journal |

mod decision;
mod digest;
mod error;
mod evidence;
mod fold;
mod location;
mod mismatch;
mod observer;
mod outcome;
mod pass;
mod rollback;
mod run;
mod size;
mod skipped;
mod spec;
mod state;
mod steps;
mod trace;
mod validate;
mod value;

pub use self::spec::{BlockMapping, Conversion, Flatten, LinkRule, OldField, OnInvalid, OnLoss};
pub(crate) use self::{
    error::Error,
    location::{FieldPair, NO_KEY_YET},
    mismatch::{Mismatch, find_field, find_model, mismatch},
    observer::{Checked, Observer, Observers, ValueContext, Write},
    outcome::{Located, Outcome, Stage, Validators},
    pass::Declared,
    rollback::{Edits, Kept, Rollback},
    run::{Swap, check_source, owners, run},
    size::near_limits,
    skipped::{Skipped, finish_skipped, has_skipped, skipped_records},
    spec::{BlockKind, Origin, Shape, is_legal_field_key, label_for, legacy_key, provisional_key},
    state::State,
    steps::put_validators_back,
    validate::validate_all,
    value::{Picture, Preview, Previewed},
};
