//! Finds the words and addresses in Storyblok's rich text, whatever its nodes are called.

use serde_json::Value;

use super::Inventory;

/// Bloks are left to the finding or the rule that each of them gets.
#[expect(dead_code, reason = "no format reads Storyblok yet")]
pub(super) fn scan(json: &str, found: &mut Inventory) {
    let root: Value = serde_json::from_str(json).unwrap_or_default();
    let mut nodes = vec![&root];
    while let Some(node) = nodes.pop() {
        node["text"].as_str().into_iter().for_each(|text| found.add_text(text));
        let addresses = ["href", "src"].into_iter().filter_map(|key| node["attrs"][key].as_str());
        addresses.for_each(|url| found.add_address(url));
        let inner = ["marks", "content"].into_iter().filter_map(|key| node[key].as_array());
        nodes.extend(inner.flat_map(|nodes| nodes.iter().rev()));
    }
}
