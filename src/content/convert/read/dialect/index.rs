//! Finds an element's signatures by its tag and classes, without trying each.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::{Element, Meaning, table::SIGNATURES};

static INDEX: LazyLock<Index> = LazyLock::new(Index::new);

type Signatures = HashMap<&'static str, Vec<Signature>>;

/// Each signature is filed under its class if it has one, and else under its tag.
#[derive(Default)]
struct Index {
    by_class: Signatures,
    by_tag: Signatures,
}

struct Signature {
    /// Its row in the table.
    row: usize,
    /// Empty for any tag.
    tag: &'static str,
    attribute: Option<(&'static str, Value)>,
}

enum Value {
    Any,
    Is(&'static str),
    Contains(&'static str),
}

impl Index {
    fn new() -> Self {
        let mut index = Self::default();
        for (row, (signatures, _)) in SIGNATURES.iter().enumerate() {
            for text in signatures.split(", ") {
                let (filed, key, tag, attribute) =
                    match (text.split_once('['), text.split_once('.')) {
                        (Some((tag, test)), _) => {
                            (&mut index.by_tag, tag, tag, Some(attribute(test)))
                        }
                        (None, Some((tag, class))) => (&mut index.by_class, class, tag, None),
                        (None, None) => (&mut index.by_tag, text, text, None),
                    };
                filed.entry(key).or_default().push(Signature { row, tag, attribute });
            }
        }
        index
    }
}

fn attribute(test: &'static str) -> (&'static str, Value) {
    let test = test.trim_end_matches(']');
    match (test.split_once("*="), test.split_once('=')) {
        (Some((name, part)), _) => (name, Value::Contains(part)),
        (None, Some((name, value))) => (name, Value::Is(value)),
        (None, None) => (test, Value::Any),
    }
}

impl Signature {
    fn matches(&self, element: Element) -> bool {
        let has = |(wanted, value): &(&str, Value)| {
            let found = element.attributes().find(|(name, _)| name == wanted);
            found.is_some_and(|(_, actual)| match value {
                Value::Any => true,
                Value::Is(value) => actual == *value,
                Value::Contains(part) => actual.contains(part),
            })
        };
        (self.tag.is_empty() || self.tag == element.name())
            && self.attribute.as_ref().is_none_or(has)
    }
}

/// The meaning in the first row of the table that matches `element` and `fits` it.
pub(super) fn find(element: Element, fits: impl Fn(Meaning) -> bool) -> Option<Meaning> {
    let index = &*INDEX;
    let by_class = element.classes().filter_map(|class| index.by_class.get(class));
    let signatures = by_class.chain(index.by_tag.get(element.name())).flatten();
    let rows = signatures.filter(|signature| signature.matches(element)).map(|it| it.row);
    rows.filter(|row| fits(SIGNATURES[*row].1)).min().map(|row| SIGNATURES[row].1)
}
