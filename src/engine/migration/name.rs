//! The parts of a migration's name: `<number>_<name>.<extension>`.

/// The folder of scripts that were written for the retired client.
pub(super) const LEGACY: &str = "legacyClient";

/// A ledger's entry, without the folder of scripts for the retired client.
pub(super) fn file_name(entry: &str) -> &str {
    entry.strip_prefix(LEGACY).and_then(|rest| rest.strip_prefix(['/', '\\'])).unwrap_or(entry)
}

/// What a file's name and a ledger's entry for it have in common.
pub(crate) fn stem(name: &str) -> &str {
    let name = file_name(name);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

/// Orders names by their leading number, however long it is.
pub(super) fn number(name: &str) -> (usize, &str) {
    let digits = file_name(name).split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
    let digits = digits.trim_start_matches('0');
    (digits.len(), digits)
}
