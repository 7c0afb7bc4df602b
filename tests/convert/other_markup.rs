//! Markup that is hidden, interactive or unknown.

use datocms_runner::convert::{Kind, Options};

use crate::notation::{html, html_with};

#[test]
fn what_was_never_shown_is_left_out_and_reported() {
    for hidden in [
        "<p hidden>b</p>",
        "<span style='display: none'>b</span>",
        "<span class=sr-only>b</span>",
        "<template>b</template>",
        "<noscript><p>b</noscript>",
        "<!-- b -->",
    ] {
        html(&format!("{hidden}<p>a</p>")).reports("a", &[Kind::Hidden]);
    }
}

#[test]
fn the_head_of_a_page_is_not_content() {
    html("<!doctype html><title>b</title><script src=c.js></script><p>a")
        .reports("a", &[Kind::Hidden]);
}

#[test]
fn details_are_always_open() {
    html("<details><summary>More</summary>a</details>").reports("{b:More} ¶ a", &[Kind::Details]);
}

#[test]
fn a_tooltip_is_reported() {
    html("<abbr title='Ante meridiem'>am</abbr>").reports("am", &[Kind::Attribute]);
}

#[test]
fn what_nothing_else_can_hold_goes_to_the_html_block_or_is_a_loss() {
    for (source, words) in [
        (r#"<script src="a.js"></script>"#, ""),
        (r#"<form>Name <input name="a"></form>"#, "Name"),
        (r#"<svg width="400"><circle></circle></svg>"#, ""),
        ("<math><msqrt><mi>x</mi></msqrt></math>", "x"),
        (r#"<video-player id="a"></video-player>"#, ""),
    ] {
        html(source).reports(&format!("html({source})"), &[Kind::RawHtml]);
        html_with(&Options::default(), source).reports(words, &[Kind::Unsupported]);
    }
}

#[test]
fn icons_and_scripts_that_only_decorate_are_no_loss() {
    html_with(
        &Options::default(),
        "a <svg aria-hidden=true></svg><script src=//platform.twitter.com/widgets.js></script>",
    )
    .reports("a", &[Kind::Styling]);
}

#[test]
fn a_form_around_a_whole_page_is_not_a_form() {
    let text = "word ".repeat(500);

    html(&format!("<form><input type=hidden><p>{text}</p></form>")).is(text.trim_end());
}

#[test]
fn misnested_and_unclosed_tags_read_as_in_a_browser() {
    html("<p><b>a<i>b</b>c<p>d</div></span> <3 &bogus;").is("{b:a}{bi:b}{i:c} ¶ {i:d <3 &bogus;}");
}

#[test]
fn tag_that_never_ends_is_text() {
    html("if a<b then stop").is("if a<b then stop");
}
