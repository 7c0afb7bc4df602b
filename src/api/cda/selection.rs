//! The pieces of the selections that we write for a site.

use super::names::{camel_case, pascal_case};

/// What every renderer needs to find a block or a linked record.
pub(crate) const IDENTITY: &str = "... on RecordInterface { id __typename }";

/// What is selected of a file.
pub(crate) const FILE_MEMBERS: &str = "url alt title width height";

/// The GraphQL field `caption` of `image_block` becomes `imageBlockCaption: caption`.
///
/// GraphQL refuses one name with two shapes among sibling fragments. The generated component takes
/// an alias of this form off again.
pub(crate) fn aliased(model: &str, name: &str) -> String {
    format!("{}{}: {name}", camel_case(model), pascal_case(name))
}

/// The lines of `head { members }`.
pub(crate) fn braced(head: &str, members: impl IntoIterator<Item = String>) -> Vec<String> {
    [vec![format!("{head} {{")], indented(members), vec!["}".to_owned()]].concat()
}

pub(crate) fn indented(lines: impl IntoIterator<Item = String>) -> Vec<String> {
    lines.into_iter().map(|line| format!("  {line}")).collect()
}
