//! Regular expressions that are written in the source code.

/// Compiles one. Its first use in any test shows whether it is valid.
pub(crate) fn pattern(source: &'static str) -> regex::Regex {
    regex::Regex::new(source).expect("the pattern is valid")
}
