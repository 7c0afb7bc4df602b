//! The official CLI's way of spelling commands, so that `runner` can stand where `datocms` stood.

use std::ffi::OsString;

use super::failure::{Exit, Failure};

/// Topics whose commands are ours too, as `topic command`.
const SHARED_TOPICS: [&str; 2] = ["environments", "maintenance"];
/// Topics and commands that have nothing to do with migrations.
const THEIRS_ALONE: [&str; 9] =
    ["cma", "schema", "plugins", "projects", "login", "logout", "link", "unlink", "whoami"];

/// Rewrites `environments:fork` and the like as two words.
pub(super) fn respell(arguments: impl Iterator<Item = OsString>) -> Result<Vec<OsString>, Failure> {
    let mut arguments: Vec<_> = arguments.collect();
    if let Some(command) = arguments.get(1).and_then(|first| first.to_str())
        && THEIRS_ALONE.contains(&command.split(':').next().unwrap_or_default())
    {
        return Err(Failure::new(
            Exit::Usage,
            format!("`{command}` is a command of the official CLI alone"),
        )
        .help(format!("run `npx datocms {command}`; runner itself needs only an API token")));
    }
    let split = |(at, argument): (usize, &OsString)| {
        let (topic, command) = argument.to_str()?.split_once(':')?;
        SHARED_TOPICS.contains(&topic).then(|| (at, [topic, command].map(OsString::from)))
    };
    if let Some((at, words)) = arguments.iter().enumerate().find_map(split) {
        arguments.splice(at..=at, words);
    }
    Ok(arguments)
}
