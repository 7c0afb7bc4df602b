//! What highlighters, exporters and platforms write, and markup that is left open.

use datocms_runner::convert::Kind;

use crate::notation::{html, markdown};

#[track_caller]
fn reads(source: &str, expected: &str) {
    let case = html(source);
    assert_eq!(case.notation(), expected);
    assert!(case.0.findings.iter().all(|found| found.kind != Kind::Missing), "{source}");
}

#[test]
fn what_is_left_open_swallows_nothing() {
    let tags = ["iframe", "video", "object", "script", "textarea", "title", "style", "template"];
    let tags = tags.into_iter().flat_map(|tag| [format!("<{tag}>"), format!("<{tag} src='a'/>")]);
    for open in tags.chain(["<!-- a", "<img src=\"a>", "<my-map id='a'/>"].map(String::from)) {
        assert!(html(&format!("{open}<p>Row on</p>")).notation().ends_with("Row on"), "{open}");
    }
}

#[test]
fn component_of_mdx_is_kept_as_markup() {
    markdown("<YouTube id=\"abc\" />\n\nRow.")
        .reports(r#"html(<youtube id="abc"></youtube>) ¶ Row."#, &[Kind::RawHtml]);
}

#[test]
fn line_numbers_in_a_table_are_left_out() {
    reads(
        r##"<figure class="highlight sh"><table><tr><td class="gutter"><pre>1<br>2</pre></td><td class="code"><pre>if ok; then<br>  go; fi</pre></td></tr></table></figure>"##,
        "code(sh):if ok; then\n  go; fi",
    );
}

#[test]
fn line_numbers_in_spans_are_left_out() {
    reads(
        r##"<div class="highlight"><pre><code class="language-c"><span class="lineno">1</span> int a;
<span class="lineno">2</span> int b;</code></pre></div>"##,
        "code(c):int a;\nint b;",
    );
}

#[test]
fn mediums_split_code_is_joined() {
    reads(
        r##"<pre class="graf graf--pre graf-after--p">import os</pre><pre class="graf graf--pre graf-after--pre">print(os.sep)</pre>"##,
        "code:import os\n\nprint(os.sep)",
    );
}

#[test]
fn mediums_code_keeps_its_language() {
    reads(
        r##"<pre data-code-block-mode="2" data-code-block-lang="go" class="graf graf--pre graf--preV2"><span class="pre--content">x := 1<br>y := 2</span></pre>"##,
        "code(go):x := 1\ny := 2",
    );
}

#[test]
fn rouges_table_inside_code_is_code() {
    reads(
        r##"<pre class="highlight"><code class="language-rb"><table class="rouge-table"><tbody><tr><td class="rouge-gutter gl"><pre class="lineno">1
2
</pre></td><td class="rouge-code"><pre>a = 1
b = 2
</pre></td></tr></tbody></table></code></pre>"##,
        "code(rb):a = 1\nb = 2",
    );
}

#[test]
fn confluences_code_macro_is_code() {
    reads(
        r##"<ac:structured-macro ac:name="code"><ac:parameter ac:name="language">sh</ac:parameter><ac:plain-text-body><![CDATA[make sail]]></ac:plain-text-body></ac:structured-macro>"##,
        "code(sh):make sail",
    );
}

#[test]
fn item_that_only_holds_a_list_is_no_item() {
    reads(
        r##"<ul><li>Pack</li><li style="list-style-type: none;"><ul><li>rope</li></ul></li><li>Leave</li></ul>"##,
        "ul[Pack ¶ ul[rope]; Leave]",
    );
}

#[test]
fn checklist_has_its_boxes() {
    reads(
        r##"<ul class="tox-checklist"><li class="tox-checklist--checked">Bail</li><li>Row</li></ul>"##,
        "ul[☑ Bail; ☐ Row]",
    );
}

#[test]
fn notions_lists_of_one_item_are_joined() {
    reads(
        r##"<ul class="bulleted-list"><li>oar</li></ul><ul class="bulleted-list"><li>sail</li></ul>"##,
        "ul[oar; sail]",
    );
}

#[test]
fn word_onlines_flat_list_is_nested() {
    reads(
        r##"<div class="ListContainerWrapper"><ol class="NumberListStyle1" start="1"><li data-aria-level="1" data-aria-posinset="1"><p class="Paragraph">Row</p></li></ol></div><div class="ListContainerWrapper"><ol class="NumberListStyle2" start="1"><li data-aria-level="2" data-aria-posinset="1"><p class="Paragraph">gently</p></li></ol></div><div class="ListContainerWrapper"><ol class="NumberListStyle1" start="2"><li data-aria-level="1" data-aria-posinset="2"><p class="Paragraph">Rest</p></li></ol></div>"##,
        "ol[Row ¶ ol[gently]; Rest]",
    );
}

#[test]
fn emoji_stays_in_its_sentence() {
    reads(
        r##"<p>We won <img class="emoji" draggable="false" alt="🎉" src="https://s.w.org/images/core/emoji/14.0.0/svg/1f389.svg"> again</p>"##,
        "We won 🎉 again",
    );
}

#[test]
fn smiley_stays_in_its_sentence() {
    reads(
        r##"<p>Well done <img src="https://example.com/tinymce/plugins/emoticons/img/smiley-smile.gif" alt="smile"> everyone</p>"##,
        "Well done smile everyone",
    );
}

#[test]
fn formula_comes_out_once() {
    reads(
        r##"<p>Let <span class="katex"><span class="katex-mathml"><math><semantics><mrow><mi>x</mi></mrow><annotation encoding="application/x-tex">x</annotation></semantics></math></span><span class="katex-html" aria-hidden="true"><span class="mord">x</span></span></span> be even.</p>"##,
        "Let x be even.",
    );
}

#[test]
fn divider_before_the_text_is_left_out() {
    reads(
        r##"<section class="section section--body section--first"><div class="section-divider"><hr class="section-divider"></div><div class="section-content"><p class="graf graf--p">We left at six.</p></div></section>"##,
        "We left at six.",
    );
}

#[test]
fn permalink_is_left_out() {
    reads(
        r##"<h2 id="fares">Fares <a class="headerlink" href="#fares" title="Permalink">¶</a></h2>"##,
        "h2:Fares",
    );
}

#[test]
fn stand_in_of_one_pixel_for_an_image_that_loads_late_is_that_image() {
    for attribute in ["data-src", "data-lazy-src", "data-original", "data-srcset"] {
        html(&format!("<img width=1 height=1 src='data:image/gif;base64,R0' {attribute}=/a.png>"))
            .is("img(/a.png)");
    }
}

#[test]
fn tracking_pixel_is_left_out() {
    reads(
        r##"<p>Thanks for reading.<img src="https://example.com/stat?id=1" width="1" height="1" alt=""></p>"##,
        "Thanks for reading.",
    );
}

#[test]
fn notes_number_is_set_apart() {
    reads(
        r##"<p>It sank in 1904<a class="footnote-anchor" id="footnote-anchor-1" href="#footnote-1">1</a> at dusk.</p><div class="footnote"><a id="footnote-1" href="#footnote-anchor-1" class="footnote-number">1</a><div class="footnote-content"><p>Or at dawn.</p></div></div>"##,
        "It sank in 1904[[1]](#footnote-1) at dusk. ¶ [[1]](#footnote-anchor-1) Or at dawn.",
    );
}

#[test]
fn instagrams_post_is_an_embed() {
    reads(
        r##"<blockquote class="instagram-media" data-instgrm-permalink="https://www.instagram.com/p/AbC/" style="background:#FFF"><div><a href="https://www.instagram.com/p/AbC/"><div><svg width="50px" height="50px" viewBox="0 0 60 60"><path d="M1 1h9"></path></svg></div><div>View this post on Instagram</div></a><p><a href="https://www.instagram.com/p/AbC/">A post shared by Harbour (@harbour)</a></p></div></blockquote><script async src="//www.instagram.com/embed.js"></script>"##,
        "embed(https://www.instagram.com/p/AbC/)",
    );
}

#[test]
fn facebooks_empty_box_is_an_embed() {
    reads(
        r##"<p>Before</p><div class="fb-video" data-href="https://www.facebook.com/example/videos/1/"></div>"##,
        "Before ¶ embed(https://www.facebook.com/example/videos/1/)",
    );
}

#[test]
fn calendlys_empty_box_is_an_embed() {
    reads(
        r##"<div class="calendly-inline-widget" data-url="https://calendly.com/example"></div><script src="https://assets.calendly.com/assets/external/widget.js" async></script>"##,
        "embed(https://calendly.com/example)",
    );
}

#[test]
fn table_that_sets_text_beside_a_picture_is_content() {
    reads(
        r##"<table style="border-collapse: collapse; width: 100%;" border="0"><tbody><tr><td><img src="https://example.com/a.jpg" alt="Ada"></td><td><h3>Ada</h3><p>Our oldest boat.</p><ul><li>oak</li><li>1904</li></ul></td></tr></tbody></table>"##,
        "img(https://example.com/a.jpg alt=Ada) ¶ h3:Ada ¶ Our oldest boat. ¶ ul[oak; 1904]",
    );
}

#[test]
fn thumbnail_takes_its_largest_file() {
    reads(
        r##"<a href="https://example.com/quay.png"><img src="https://example.com/quay-300x200.png" srcset="https://example.com/quay-300x200.png 300w, https://example.com/quay.png 1600w" alt="Quay"></a>"##,
        "img(https://example.com/quay.png alt=Quay)",
    );
}

#[test]
fn self_closed_frame_swallows_nothing() {
    reads(
        r##"<p>Watch</p><iframe src="https://player.vimeo.com/video/1" /><p>The crossing takes an hour.</p>"##,
        "Watch ¶ embed(https://player.vimeo.com/video/1) ¶ The crossing takes an hour.",
    );
}

#[test]
fn line_numbers_are_known_by_any_class_that_names_them() {
    reads(
        "<pre><span class=linenr>1: </span>a\n<span class=lineNumber>2</span>b</pre>",
        "code:a\nb",
    );
    let row = |code| format!("<tr><td class=blob-num data-line-number=1></td><td>{code}</td></tr>");
    reads(&format!("<table>{}{}</table>", row("a"), row("  b")), "code:a\n  b");
    reads("<table><tr><td>1<td>a<tr><td>2<td>b</table>", "table[1, a; 2, b]");
}

#[test]
fn a_well_known_language_needs_no_prefix() {
    reads("<pre><code class='hljs python'>a</code></pre>", "code(python):a");
    reads("<div class=highlight-php><pre>a</pre></div>", "code(php):a");
    reads("<pre class=wide>a</pre>", "code:a");
}

#[test]
fn a_box_stays_on_its_tasks_line() {
    reads("<ul><li><div class='checkbox checkbox-on'></div> <span>a</span></ul>", "ul[☑ a]");
    let picture = "<img src=a.png aria-roledescription=checkbox>";
    reads(&format!("<ul><li aria-checked=false>{picture}<p>a</p></ul>"), "ul[☐ a]");
}

#[test]
fn roles_make_a_list() {
    reads("<div role=list><div role=listitem>a</div><p role=listitem>b</p></div>", "ul[a; b]");
}

#[test]
fn an_emoji_is_known_by_its_text_or_its_file() {
    reads("a <img src=b.png alt=😀> <img src=c.gif alt=;-)> d", "a 😀 ;-) d");
    reads("a <img class=emoji src=/e/1f600.png> b", "a 😀 b");
    reads("a <img src=b.png alt=😀 width=600>", "a ¶ img(b.png alt=😀)");
}

#[test]
fn furniture_is_known_by_its_shape() {
    reads("<h2>a<a href=#a><svg><path d=M1></path></svg></a></h2>", "h2:a");
    reads("a<img src=b.gif style='width: 1px; height: 1px'>", "a");
}

#[test]
fn a_note_does_not_run_into_its_word() {
    reads("1904<a href=#n>2</a> or page <a href=#p>3</a>", "1904[[2]](#n) or page [3](#p)");
    reads("a<input type=checkbox class=margin-toggle><span class=sidenote>b</span>", "a (b)");
}

#[test]
fn what_only_attributes_hold_is_kept() {
    reads("By <time datetime='2020-01-02'/>.", "By 2020-01-02.");
    let widget = r#"<div data-url="https://a.example"><div></div></div>"#;
    reads(widget, &format!("html({widget})"));
}

#[test]
fn a_lazy_source_that_is_json_is_no_address() {
    reads(r#"<img src=a.png data-src='{"src":"/b.png"}'>"#, "img(a.png)");
}

#[test]
fn words_that_an_unshown_element_takes_are_reported() {
    html("a <svg class=icon> b</svg>").reports("a", &[Kind::Hidden, Kind::Styling]);
    html("a <xml> b").reports("a", &[Kind::Hidden]);
    html("a <iframe> b</iframe>").reports("a", &[Kind::Hidden, Kind::Empty]);
}

#[test]
fn an_end_tag_with_no_bracket_swallows_nothing() {
    reads("<p><b>a</b then</p>", "{b:a} then");
}

#[test]
fn a_linked_sign_outside_a_heading_is_text() {
    reads("See <a href=#s3>§</a> 3", "See [§](#s3) 3");
}

#[test]
fn a_shortcode_with_no_bracket_swallows_nothing() {
    reads("[caption id=1 <b>a</b> b] c[/caption]", "[caption id=1 {b:a} b] c[/caption]");
}
