//! Quotations and their sources.

use datocms_runner::convert::Kind;

use crate::notation::{html, markdown};

#[test]
fn line_breaks_in_a_quotation_stay_in_one_paragraph() {
    markdown("> Rain at dawn.  \n> Sun by ten.\\\n> Fog at dusk.")
        .is("quote[Rain at dawn.\nSun by ten.\nFog at dusk.]");
}

#[test]
fn a_closing_cite_footer_or_caption_is_the_attribution() {
    for source in [
        "<blockquote><p>Go.</p><cite>Ada</cite></blockquote>",
        "<blockquote>Go. <cite>Ada</cite></blockquote>",
        "<blockquote><p>Go.<br><cite>Ada</cite></p></blockquote>",
        "<blockquote>Go.<footer><cite>Ada</cite></footer></blockquote>",
        "<figure><blockquote>Go.</blockquote><figcaption>Ada</figcaption></figure>",
    ] {
        html(source).is("quote(Ada)[Go.]");
    }
}

#[test]
fn a_title_cited_in_a_sentence_stays_in_it() {
    html("<blockquote>I read <cite>Emma</cite></blockquote>").is("quote[I read {i:Emma}]");
}

#[test]
fn an_attribution_with_a_link_stays_a_paragraph() {
    html("<blockquote><p>Go.</p><footer><a href=/ada>Ada</a></footer></blockquote>")
        .is("quote[Go. ¶ [Ada](/ada)]");
}

#[test]
fn quotations_and_lists_inside_a_quotation_stay_inside_it() {
    markdown("> a\n> > b\n>\n> - c\n>\n> 1. d")
        .reports("quote[a ¶ b ¶ • c ¶ 1. d]", &[Kind::Nesting]);
}

#[test]
fn a_quotation_goes_on_after_an_image() {
    html("<blockquote><p>a</p><img src=i.png><p>b</p><cite>Ada</cite></blockquote>")
        .reports("quote[a] ¶ img(i.png) ¶ quote(Ada)[b]", &[Kind::Nesting]);
}
