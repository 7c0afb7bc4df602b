//! The official CLI's way of spelling commands, so that `runner` can stand where `datocms` stood.

use std::ffi::OsString;

use crate::runner::{Failure, FailureKind};

/// Topics whose commands are ours too, as `topic command`.
const SHARED_TOPICS: [&str; 2] = ["environments", "maintenance"];
/// Topics and commands that have nothing to do with migrations.
const THEIRS_ALONE: [&str; 9] =
    ["cma", "schema", "plugins", "projects", "login", "logout", "link", "unlink", "whoami"];
/// What may come before a command and takes no value. Any other flag there takes one.
const VALUELESS: [&str; 8] =
    ["--json", "--verbose", "-v", "--help", "-h", "--version", "-V", "help"];

/// Rewrites `environments:fork` and the like as two words.
pub(super) fn respell(arguments: impl Iterator<Item = OsString>) -> Result<Vec<OsString>, Failure> {
    let mut arguments: Vec<_> = arguments.collect();
    let at = command_position(&arguments);
    let Some(command) = arguments.get(at).and_then(|word| word.to_str()) else {
        return Ok(arguments);
    };
    if THEIRS_ALONE.contains(&command.split(':').next().unwrap_or_default()) {
        return Err(Failure::new(
            FailureKind::Usage,
            format!("`{command}` is a command of the official CLI alone"),
        )
        .help(format!("run `npx datocms {command}`; runner itself needs only an API token")));
    }
    if let Some((topic, command)) = command.split_once(':')
        && SHARED_TOPICS.contains(&topic)
    {
        let words = [topic, command].map(OsString::from);
        arguments.splice(at..=at, words);
    }
    Ok(arguments)
}

/// The place of the first argument that is neither a flag nor a flag's value.
fn command_position(arguments: &[OsString]) -> usize {
    let mut at = 1;
    while let Some(argument) = arguments.get(at).map(|argument| argument.to_string_lossy()) {
        at += match argument.strip_prefix("--") {
            _ if VALUELESS.contains(&&*argument) => 1,
            Some(flag) if flag.contains('=') => 1,
            Some(_) => 2,
            None => break,
        };
    }
    at
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn every_flag_before_a_command_is_known_to_take_a_value_or_not() {
        let mut cli = crate::cli::Cli::command();
        cli.build();
        for flag in cli.get_arguments() {
            let long = flag.get_long().map(|long| format!("--{long}"));
            for name in long.into_iter().chain(flag.get_short().map(|short| format!("-{short}"))) {
                let takes_value = flag.get_action().takes_values();
                assert_eq!(super::VALUELESS.contains(&&*name), !takes_value, "{name}");
            }
        }
    }
}
