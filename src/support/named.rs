//! Choices that are spelt as one word, where some of the words are those of another enum.
//!
//! Serde's untagged variants could read them, but would not list the right words after a wrong one.

use serde::{Deserialize, Deserializer, de::Error};

pub(crate) trait Named: Copy {
    fn all() -> impl Iterator<Item = Self>;

    /// Its spelling in files and flags.
    fn name(self) -> &'static str;

    /// Refuses an unknown word as a derived `Deserialize` does.
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let word = String::deserialize(deserializer)?;
        Self::all().find(|choice| choice.name() == word).ok_or_else(|| {
            let names: Vec<_> = Self::all().map(|choice| format!("`{}`", choice.name())).collect();
            let names = names.join(", ");
            Error::custom(format!("unknown variant `{word}`, expected one of {names}"))
        })
    }
}

/// Has serde read and write a [`Named`] type as its name.
macro_rules! serde_by_name {
    ($type:ty) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str($crate::support::named::Named::name(*self))
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $crate::support::named::Named::read(deserializer)
            }
        }
    };
}
pub(crate) use serde_by_name;
