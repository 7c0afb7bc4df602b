//! Files that hold a project's content, drafts included. Only their owner reads them, and git
//! leaves them alone.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::Path,
    process::{Command, Stdio},
};

/// The name of the state folder, unless a program chooses another.
pub(crate) const STATE_FOLDER: &str = ".runner";

const FOLDER_MODE: u32 = 0o700;
const FILE_MODE: u32 = 0o600;

/// Makes `folder` inside the state folder `root`, which git is told to ignore.
pub(crate) fn create_folder(root: &Path, folder: &Path) -> io::Result<()> {
    // A folder that a program has named, and that is there already, may serve others too.
    let is_ours = !root.exists() || root.ends_with(STATE_FOLDER);
    fs::create_dir_all(folder)?;
    restrict(folder, FOLDER_MODE)?;
    if is_ours {
        restrict(root, FOLDER_MODE)?;
    }
    let ignore = root.join(".gitignore");
    if fs::metadata(&ignore).is_ok_and(|file| file.len() > 0) {
        return Ok(());
    }
    fs::write(ignore, "*\n")
}

/// Opens `path` for writing, as it is or as a new file.
pub(crate) fn open(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, FILE_MODE);
    let file = options.create(true).write(true).truncate(false).open(path)?;
    restrict(path, FILE_MODE)?;
    Ok(file)
}

/// Makes sure that `path` is a private file, for a library that opens it by name.
///
/// A file that exists is not opened: closing it would end this process's locks on it.
pub(crate) fn prepare(path: &Path) -> io::Result<()> {
    if path.exists() { restrict(path, FILE_MODE) } else { open(path).map(drop) }
}

/// Has git ignore the file at `path`, if that is in a repository.
///
/// The rule goes into the clone's own `info/exclude`, so no file of the project changes.
pub(crate) fn keep_out_of_git(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let name = path.file_name().and_then(|name| name.to_str());
    let (Some(folder), Some(name)) = (path.parent(), name) else { return Ok(()) };
    let mut git = Command::new("git");
    git.args(["rev-parse", "--show-prefix", "--git-path", "info/exclude"]);
    // With no git there is nothing to commit the file with.
    let Ok(answer) = git.current_dir(folder).stdin(Stdio::null()).output() else { return Ok(()) };
    let answer = String::from_utf8_lossy(&answer.stdout);
    let [prefix, exclude] = answer.lines().collect::<Vec<_>>()[..] else { return Ok(()) };

    let exclude = folder.join(exclude);
    let rule = format!("/{}", as_pattern(&format!("{prefix}{name}")));
    let rules = fs::read_to_string(&exclude).unwrap_or_default();
    if rules.lines().any(|known| known == rule) {
        return Ok(());
    }
    fs::create_dir_all(exclude.with_file_name(""))?;
    let line_end = if rules.is_empty() || rules.ends_with('\n') { "" } else { "\n" };
    writeln!(File::options().create(true).append(true).open(exclude)?, "{line_end}{rule}")
}

/// The pattern of git's that matches `path`.
fn as_pattern(path: &str) -> String {
    let spell = |character| match character {
        '*' | '?' | '[' | '\\' | ' ' => format!("\\{character}"),
        '\n' | '\r' => "?".to_owned(),
        _ => character.to_string(),
    };
    path.chars().map(spell).collect()
}

#[cfg(unix)]
fn restrict(path: &Path, mode: u32) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;

    match fs::set_permissions(path, fs::Permissions::from_mode(mode)) {
        // Another user's file, or a mounted folder that has no modes of its own.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        outcome => outcome,
    }
}

/// On Windows a file takes the access rules of its folder.
#[cfg(not(unix))]
fn restrict(_: &Path, _: u32) -> io::Result<()> {
    Ok(())
}
