//! The parts of dast's JSON that the typed tree leaves implicit: the envelope, the `item` key, and
//! the `type` of children that can only be of one type.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Document, ListItem, Paragraph, Span};

#[derive(Serialize, Deserialize)]
#[serde(tag = "schema", rename_all = "camelCase")]
enum Envelope<C> {
    Dast { document: Root<C> },
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "camelCase")]
enum Root<C> {
    Root { children: C },
}

impl<B: Serialize> Serialize for Document<B> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Envelope::Dast { document: Root::Root { children: &self.children } }.serialize(serializer)
    }
}

impl<'de, B: Deserialize<'de>> Deserialize<'de> for Document<B> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Envelope::Dast { document: Root::Root { children } } =
            Envelope::deserialize(deserializer)?;
        Ok(Self { children })
    }
}

/// Reads a list that may be `null`.
pub(super) fn or_empty<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}

/// A payload under the key `item`.
pub(super) mod item {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Serialize, Deserialize)]
    struct Keyed<T> {
        item: T,
    }

    pub(crate) fn serialize<T: Serialize, S: Serializer>(
        item: &T,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        Keyed { item }.serialize(serializer)
    }

    pub(crate) fn deserialize<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<T, D::Error> {
        Keyed::deserialize(deserializer).map(|keyed| keyed.item)
    }
}

/// A node that is the only type of child that some parent can have.
pub(crate) trait OnlyChild {
    const TYPE: &'static str;
}

impl OnlyChild for Span {
    const TYPE: &'static str = "span";
}

impl<B> OnlyChild for Paragraph<B> {
    const TYPE: &'static str = "paragraph";
}

impl<B> OnlyChild for ListItem<B> {
    const TYPE: &'static str = "listItem";
}

/// Children of one type, each with its `type` key.
pub(super) mod typed {
    use serde::de::{Error, Unexpected};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::OnlyChild;

    #[derive(Serialize, Deserialize)]
    struct Typed<N, T> {
        r#type: N,
        #[serde(flatten)]
        node: T,
    }

    pub(crate) fn serialize<T: OnlyChild + Serialize, S: Serializer>(
        nodes: &[T],
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(nodes.iter().map(|node| Typed { r#type: T::TYPE, node }))
    }

    pub(crate) fn deserialize<'de, T: OnlyChild + Deserialize<'de>, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Vec<T>, D::Error> {
        let check = |Typed { r#type, node }: Typed<String, T>| {
            if r#type == T::TYPE {
                Ok(node)
            } else {
                Err(Error::invalid_value(Unexpected::Str(&r#type), &T::TYPE))
            }
        };
        Vec::deserialize(deserializer)?.into_iter().map(check).collect()
    }
}
