//! The command line: arguments in, words out. The only layer that prints.

mod failure;
mod input;

use std::process::ExitCode;

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    ExitCode::SUCCESS
}
