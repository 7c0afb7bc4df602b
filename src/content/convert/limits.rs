//! The bounds that keep time and memory in proportion to the input.

/// The longest input that is converted, in bytes.
pub const MAX_BYTES: usize = 32 * 1024 * 1024;

/// The deepest nesting of elements that is converted. A level of a list takes two.
pub const MAX_DEPTH: usize = 1200;

/// The most attributes of one element that is converted.
pub const MAX_ATTRIBUTES: usize = 1000;

/// Input that is refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It is longer than [`MAX_BYTES`].
    #[error("the text is {bytes} bytes long, over the limit of {MAX_BYTES}; split it")]
    TooLarge {
        /// Its length.
        bytes: usize,
    },
    /// It is nested deeper than [`MAX_DEPTH`].
    #[error("the markup is nested more than {MAX_DEPTH} deep; look for tags that are never closed")]
    TooDeep,
    /// An element has more than [`MAX_ATTRIBUTES`].
    #[error("a tag has more than {MAX_ATTRIBUTES} attributes; look for a `<` with no `>` after it")]
    TooManyAttributes,
    /// It would grow out of all proportion, as a long link around thousands of paragraphs does.
    #[error(
        "the markup would grow to many times its size; look for tags that are never closed and \
         for table cells that span very many rows or columns"
    )]
    TooRepetitive,
    /// It was to be Storyblok's rich text, and is something else.
    #[error(
        "it is not Storyblok rich text: {reason}; give the value of one rich text field, which \
         is {{\"type\":\"doc\",\"content\":[…]}}"
    )]
    NotStoryblok {
        /// What is wrong, and where.
        reason: String,
    },
    /// It is JSON that is nested deeper than the JSON parser reads.
    #[error("the JSON is nested more than 127 deep, which is some 30 levels of lists; flatten it")]
    JsonTooDeep,
}

/// How many bytes a conversion may still copy from one place in the source to many in the result.
#[derive(Debug)]
pub(super) struct Budget(Option<usize>);

impl Budget {
    pub(super) fn for_input(input: &str) -> Result<Self, Error> {
        match input.len() {
            bytes if bytes > MAX_BYTES => Err(Error::TooLarge { bytes }),
            bytes => Ok(Self(Some(bytes * 16 + 4 * 1024 * 1024))),
        }
    }

    pub(super) fn spend(&mut self, bytes: usize) {
        self.0 = self.0.and_then(|left| left.checked_sub(bytes));
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        self.0.map(drop).ok_or(Error::TooRepetitive)
    }
}
