//! Finds the words and addresses in Storyblok's rich text, whatever its nodes are called.

use serde_json::Value;

use super::Inventory;

/// Bloks are left to the finding or the rule that each of them gets.
pub(super) fn scan(json: &str, found: &mut Inventory) {
    let root: Value = serde_json::from_str(json).unwrap_or_default();
    let mut nodes = root.as_array().map_or(vec![&root], |nodes| nodes.iter().rev().collect());
    while let Some(node) = nodes.pop() {
        node["text"].as_str().into_iter().for_each(|text| found.add_text(text));
        let attribute =
            |key| node["attrs"][key].as_str().map(str::trim).filter(|it| !it.is_empty());
        attribute("src").into_iter().for_each(|url| found.add_address(url));
        match (attribute("href"), attribute("linktype"), attribute("anchor")) {
            (Some(path), Some("story"), Some(id)) => found.add_address(&format!("{path}#{id}")),
            (Some(to), Some("email"), _) => {
                found.add_address(&format!("mailto:{}", to.strip_prefix("mailto:").unwrap_or(to)));
            }
            (href, ..) => href.into_iter().for_each(|url| found.add_address(url)),
        }
        let inner = ["marks", "content"].into_iter().filter_map(|key| node[key].as_array());
        nodes.extend(inner.flat_map(|nodes| nodes.iter().rev()));
    }
}
