//! Links around text, blocks and nothing.

use datocms_runner::{
    convert::{Anchors, Format, Kind},
    render::Renderer,
};

use crate::notation::{Case, html, markdown, options};

#[test]
fn a_link_keeps_its_marks_and_meta() {
    html(r#"<a href=" /a " target=_blank rel=me title=T class=x>b <i>c</i></a>"#)
        .is("[b {i:c}](/a target=_blank rel=me title=T)");
}

#[test]
fn spaces_at_the_edges_of_a_link_move_out_of_it() {
    html("a<a href=/b> b </a>c").is("a [b](/b) c");
}

#[test]
fn a_link_around_blocks_links_each() {
    html("<a href=/a><h2>b</h2><p>c</p></a>").reports("h2:[b](/a) ¶ [c](/a)", &[Kind::Nesting]);
}

#[test]
fn touching_links_stay_apart_unless_they_are_one() {
    html("<a href=/a>Yes</a><a href=/b>No</a>").is("[Yes](/a) [No](/b)");
    html("<a href=/a>un</a><a href=/a>do</a>").is("[undo](/a)");
}

#[test]
fn an_anchor_with_no_url_is_text() {
    html("<a name=top>a</a> <a href=''>b</a>").is("a b");
}

#[test]
fn a_link_with_nothing_to_click_is_reported() {
    html("a<a href=/b></a>").reports("a", &[Kind::Empty]);
    html("<a href=/b aria-label=Feed><i class=icon></i></a>").reports("[Feed](/b)", &[Kind::Empty]);
}

#[test]
fn urls_resolve_against_the_documents_base() {
    html("<base href='https://a.example/b/'><a href=c>d</a><img src=/e.png>")
        .reports("[d](https://a.example/b/c) ¶ img(https://a.example/e.png)", &[Kind::Nesting]);
}

#[test]
fn a_link_to_an_id_in_the_same_text_is_reported() {
    html("<a href=#end>a</a><h2 id=end>b</h2>").reports("[a](#end) ¶ h2:b", &[Kind::InPageLink]);
    markdown("[a](#b)\n# B").reports("[a](#b) ¶ h1:B", &[Kind::InPageLink]);
    html("<a href=#comments>a</a>").is("[a](#comments)");
}

#[test]
fn a_link_that_runs_a_script_is_reported() {
    html("<a href='Java\nScript:go()'>a</a>").reports("[a](JavaScript:go())", &[Kind::ScriptLink]);
    let disguised = html("<a href='\u{1} javascript:go()'>a</a>");
    assert!(disguised.0.findings.iter().any(|it| it.kind == Kind::ScriptLink));
}

fn rewritten(input: &str, format: Format) -> Case {
    Case::of(input, format, &options(|options| options.anchors = Anchors::Rewrite))
}

#[test]
fn a_link_to_a_heading_is_pointed_at_its_slug() {
    for heading in
        ["<h2 id=x>Café 2</h2>", "<a name=x></a><h2>Café 2</h2>", "<h2>Café 2<a id=x></a></h2>"]
    {
        rewritten(&format!("<p><a href=#x>a</a></p>{heading}"), Format::Html)
            .reports("[a](#café-2) ¶ h2:Café 2", &[Kind::Anchor]);
    }
    rewritten("[a](#b--c-1) [d](#e)\n# B & C\n# B & C\n# F {#e}", Format::Markdown)
        .reports("[a](#b-c-2) [d](#f) ¶ h1:B & C ¶ h1:B & C ¶ h1:F", &[Kind::Anchor]);
}

#[test]
fn a_link_to_other_text_is_pointed_at_its_words() {
    rewritten("<p><a href=#x>a</a><p id=x>Day-trips, <b>too</b>", Format::Html)
        .reports("[a](#:~:text=Day%2Dtrips%2C%20too) ¶ Day-trips, {b:too}", &[Kind::Anchor]);
    rewritten("<p><a href=#x>a</a></p><aside id=x>Note</aside><aside>More</aside>", Format::Html)
        .reports("[a](#:~:text=Note) ¶ Note ¶ More", &[Kind::Anchor]);
    rewritten("[a](#nowhere)", Format::Markdown).reports("[a](#nowhere)", &[Kind::InPageLink]);
}

#[test]
fn every_old_id_is_listed_with_the_id_that_the_renderer_gives() {
    let input: String = (1..=30).map(|n| format!("<h2 id=old{n}>Tide</h2>")).collect();
    let converted = rewritten(&input, Format::Html).0;
    assert_eq!(converted.findings[29].detail, "#old30 becomes #tide-30");
    let page = Renderer::html().heading_ids().render(&converted.document.unwrap()).unwrap();
    assert!(page.ends_with("<h2 id=\"tide-30\">Tide</h2>"), "{page}");
}
