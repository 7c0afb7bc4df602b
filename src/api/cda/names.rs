//! The GraphQL names that the API makes of models' and fields' keys.

/// `blog_post` is `BlogPost`.
pub(crate) fn pascal_case(key: &str) -> String {
    let capitalized = |word: &str| {
        let mut letters = word.chars();
        letters
            .next()
            .map(|it| it.to_ascii_uppercase())
            .into_iter()
            .chain(letters)
            .collect::<String>()
    };
    key.split('_').map(capitalized).collect()
}

/// `blog_post` is `blogPost`.
pub(crate) fn camel_case(key: &str) -> String {
    let (first, rest) = key.split_once('_').unwrap_or((key, ""));
    format!("{first}{}", pascal_case(rest))
}

/// The type of the records of `blog_post` is `BlogPostRecord`.
pub(crate) fn typename(model: &str) -> String {
    format!("{}Record", pascal_case(model))
}
