//! Posts as WordPress's classic and block editors save them.

use datocms_runner::convert::{Kind, Options};

use crate::notation::{html, html_with};

#[test]
fn empty_lines_end_paragraphs_and_line_ends_break() {
    html("Gates open at <em>six</em>.\n\nBring:\na coat<br />\na hat")
        .is("Gates open at {i:six}. ¶ Bring:\na coat\na hat");
}

#[test]
fn line_ends_mean_nothing_in_ordinary_html() {
    html("<p>a\n\nb</p>\n\n<div>c\n\nd</div>").is("a b ¶ c d");
    html("a\nb").is("a b");
}

#[test]
fn a_caption_shortcode_captions_its_image() {
    html(r#"[caption id="attachment_3" width="90"]<a href="/big"><img src="o.jpg"></a> Old oak[/caption]"#)
        .is("img(o.jpg caption=Old oak link=/big)");
    html(r#"[caption caption="Old oak"]<img src="o.jpg">[/caption]"#)
        .is("img(o.jpg caption=Old oak)");
}

#[test]
fn a_rendered_caption_captions_its_image() {
    html("<div class=wp-caption><img src=o.jpg><p class=wp-caption-text>Oak</p></div>")
        .is("img(o.jpg caption=Oak)");
}

#[test]
fn shortcodes_with_a_url_are_embeds() {
    for source in [
        "[embed width=1]https://v.example/1[/embed]",
        r#"[video poster="https://v.example/p.jpg" mp4="https://v.example/1"][/video]"#,
        "[youtube=https://v.example/1]",
    ] {
        html(source).is("embed(https://v.example/1)");
    }
}

#[test]
fn a_code_shortcode_is_code() {
    html("[code language=\"c\"]\n#include <io.h>\n\n  a &amp;&amp; b\n[/code]")
        .is("code(c):#include <io.h>\n\n  a && b");
}

#[test]
fn other_and_unclosed_shortcodes_stay_as_text() {
    html(r#"[gallery ids="1,2"] [sic]"#)
        .reports(r#"[gallery ids="1,2"] [sic]"#, &[Kind::Shortcode]);
    html("[caption]a").reports("[caption]a", &[Kind::Shortcode]);
}

#[test]
fn shortcodes_in_code_and_attributes_are_text() {
    html("<code>[embed]https://v.example[/embed]</code>")
        .is("{c:[embed]https://v.example[/embed]}");
    html("<img src=a alt='[code]b[/code]'>").is("img(a alt=[code]b[/code])");
}

#[test]
fn a_videos_url_alone_on_its_line_is_an_embed() {
    let post = "Hi.\n\nWatch:\nhttps://youtu.be/a\nor not https://youtu.be/b";

    html(post).reports(
        "Hi. ¶ Watch: ¶ embed(https://youtu.be/a) ¶ or not https://youtu.be/b",
        &[Kind::BareUrl],
    );
    html_with(&Options::default(), "https://youtu.be/a")
        .reports("[https://youtu.be/a](https://youtu.be/a)", &[Kind::BareUrl]);
}

#[test]
fn block_comments_leave_no_trace() {
    html(
        "<!-- wp:embed {\"a\":1} -->\n<figure><div class=wp-block-embed__wrapper>\nhttps://v.example\n</div>\
         <figcaption>Talk</figcaption></figure>\n<!-- /wp:embed -->",
    )
    .is("embed(https://v.example caption=Talk)");
}

#[test]
fn a_cover_keeps_its_background_image() {
    html("<div class=wp-block-cover style='background-image:url(c.jpg)'><p>a</p></div>")
        .is("img(c.jpg) ¶ a");
}

#[test]
fn verse_is_not_code() {
    html("<pre class=wp-block-verse>a\n  <em>b</em></pre>").is("a\n  {i:b}");
}

#[test]
fn a_block_drawn_by_the_server_is_a_loss_only_if_it_stands_for_content() {
    html("a<!--more--><!-- wp:archives /-->").reports("a", &[Kind::WordPressMarker]);
    html_with(&Options::default(), r#"<!-- wp:block {"ref":4} /-->"#)
        .reports("", &[Kind::Unsupported]);
}
