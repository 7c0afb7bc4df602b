//! Finds migrations, and runs the pending ones in order, once per environment.
//!
//! `files` are the migrations, and the `ledger` says which have run. `run` has the loop over the
//! pending ones, which calls on `context` for Rust code and on `script` for JavaScript.

mod choices;
pub(crate) mod context;
mod error;
mod files;
mod ledger;
mod name;
mod outcome;
mod progress;
mod questions;
mod run;
mod script;

pub(crate) use self::{
    choices::Choices,
    error::{Error, Result},
    files::{Body, Migration, conversions_in, discover, numbered_files},
    ledger::{DEFAULT_LEDGER, Ledger, UPKEEP_PER_SECOND, history},
    name::stem,
    outcome::{Ending, MigrationOutcome, RollbackOutcome, RunOutcome, Update},
    questions::{Ask, Concern, Questions},
    run::{Allowance, Calls, Destination, Migrator, Need, Route, Sandbox, check_against_schema},
    script::Scripts,
};
pub use self::{
    files::module::{Module, absent},
    ledger::Standing,
    questions::Question,
};
