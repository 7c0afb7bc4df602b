//! The parts of dast's JSON that the typed tree leaves implicit: the envelope, the `item` key, and
//! the `type` of children that can only be of one type.

use serde::{Deserialize, Deserializer, Serialize};

#[derive(Serialize, Deserialize)]
#[serde(tag = "schema", rename_all = "camelCase")]
pub(super) enum Envelope<C> {
    Dast { document: Root<C> },
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "camelCase")]
pub(super) enum Root<C> {
    Root { children: C },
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

/// Children of one type, each with its `type` key.
pub(super) mod typed {
    use serde::{
        Deserialize, Deserializer, Serialize, Serializer,
        de::{Error, Unexpected},
    };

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
