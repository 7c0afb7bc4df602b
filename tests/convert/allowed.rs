//! The result holds only what the target field allows.

use datocms_runner::convert::{Allowed, Kind, Options};

use crate::notation::{html_with, options};

fn allowing(nodes: Option<&[String]>, marks: Option<&[String]>, levels: Option<&[u8]>) -> Options {
    options(|it| it.allowed = Allowed::from_editor_parameters(nodes, marks, levels))
}

#[test]
fn nodes_that_are_not_allowed_become_paragraphs() {
    html_with(
        &allowing(Some(&[]), None, None),
        "<h1>a</h1><ol><li>b</ol><blockquote>c</blockquote><pre>d</pre><hr>",
    )
    .reports("{b:a} ¶ 1. b ¶ c ¶ {c:d} ¶ * * *", &[Kind::NotAllowed]);
}

#[test]
fn a_link_that_is_not_allowed_is_a_loss() {
    html_with(&allowing(Some(&[]), None, None), "a <a href=/b>b</a>")
        .reports("a b", &[Kind::LinkNotAllowed]);
}

#[test]
fn marks_that_are_not_allowed_go() {
    html_with(&allowing(None, Some(&["strong".into()]), None), "<b>a<i>b</i></b><u>c</u>")
        .reports("{b:ab}c", &[Kind::NotAllowed]);
}

#[test]
fn a_heading_takes_the_nearest_allowed_level() {
    html_with(&allowing(None, None, Some(&[2, 4])), "<h1>a</h1><h2>b</h2><h3>c</h3><h6>d</h6>")
        .reports("h2:a ¶ h2:b ¶ h4:c ¶ h4:d", &[Kind::NotAllowed]);
}
