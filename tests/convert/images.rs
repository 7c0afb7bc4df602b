//! Images and embeds, with and without blocks to go to.

use datocms_runner::convert::{EmbedBlock, ImageBlock, Kind, Options};

use crate::notation::{html, html_with, markdown, options};

const FIGURE: &str = "<figure><img src=a.png><figcaption>Dusk</figcaption></figure>";

fn bare_blocks() -> Options {
    options(|it| {
        it.images = Some(ImageBlock::default());
        it.embeds = Some(EmbedBlock::default());
    })
}

#[test]
fn an_image_stands_where_it_stood() {
    markdown("Left <img src=\"mill.jpg\" alt=\"Mill\" title=\"1890\"> right.")
        .reports("Left ¶ img(mill.jpg alt=Mill title=1890) ¶ right.", &[Kind::Nesting]);
}

#[test]
fn a_linked_image_keeps_its_link() {
    markdown("[![Floor plan](plan.png)](/tour)").is("img(plan.png alt=Floor plan link=/tour)");
}

#[test]
fn a_figure_gives_its_image_a_caption_from_either_side() {
    html(FIGURE).is("img(a.png caption=Dusk)");
    html("<figure><figcaption>Dusk</figcaption><img src=a.png></figure>")
        .is("img(a.png caption=Dusk)");
}

#[test]
fn a_caption_with_a_link_or_for_several_images_is_a_paragraph() {
    html("<figure><img src=a.png><figcaption><a href=/b>By Bo</a></figure>")
        .reports("img(a.png) ¶ [By Bo](/b)", &[Kind::Caption]);
    html(&format!("<figure>{FIGURE}{FIGURE}<figcaption>Both</figure>"))
        .is("img(a.png caption=Dusk) ¶ img(a.png caption=Dusk) ¶ Both");
}

#[test]
fn the_real_address_is_found_behind_lazy_loading() {
    for source in [
        "<img src=blank.gif data-src=a.png>",
        "<img src='data:image/gif;base64,R0' data-srcset='s.png 300w, a.png 900w'>",
        "<picture><source srcset='s.png, a.png 2x'><img></picture>",
        "<img data-lazy-src=a.png><noscript><img src=a.png></noscript>",
        "<noscript><img src=a.png></noscript>",
    ] {
        html(source).is("img(a.png)");
    }
}

#[test]
fn an_image_with_no_address_leaves_its_text() {
    markdown("![A map]()").reports("A map", &[Kind::Empty]);
}

#[test]
fn a_caption_with_no_field_follows_its_block() {
    html_with(&bare_blocks(), FIGURE).reports("img(a.png) ¶ Dusk", &[Kind::Caption]);
}

#[test]
fn a_link_with_no_field_is_a_loss_unless_text_keeps_it() {
    html_with(&bare_blocks(), "<a href=/b><img src=a.png></a>")
        .reports("img(a.png)", &[Kind::ImageLink]);
    html_with(&bare_blocks(), "<a href=/b><img src=a.png>c</a>").is("img(a.png) ¶ [c](/b)");
}

#[test]
fn an_unmapped_image_is_a_loss_that_leaves_its_paragraph_whole() {
    html_with(&Options::default(), "<p>a<img src=i.png>b</p>")
        .reports("a b", &[Kind::UnmappedImage]);
    html_with(&Options::default(), FIGURE).reports("Dusk", &[Kind::UnmappedImage]);
}

#[test]
fn unmapped_media_goes_to_the_html_block_with_its_link() {
    let only_html = options(|it| it.html = true);

    html_with(&only_html, "<a href='/b?\"'><img src=a.png></a>")
        .reports(r#"html(<a href="/b?&quot;"><img src="a.png"></a>)"#, &[Kind::RawHtml]);
    html_with(&only_html, "<div role=img style='background:url(a.png)'></div>")
        .reports(r#"html(<img src="a.png">)"#, &[Kind::RawHtml]);
    html_with(&only_html, "<iframe src=/v></iframe>")
        .reports(r#"html(<iframe src="/v"></iframe>)"#, &[Kind::RawHtml]);
}

#[test]
fn every_way_to_embed_becomes_an_embed() {
    for source in [
        "<iframe src=/v></iframe>",
        "<iframe src=about:blank data-src=/v></iframe>",
        "<video><source src=/v><source src=/w></video>",
        "<audio src=/v></audio>",
        "<object><param name=movie value=/v></object>",
    ] {
        html(source).is("embed(/v)");
    }
    html("<video src=/v>No video</video>").reports("embed(/v)", &[Kind::Hidden]);
    html("<figure><video src=/v></video><figcaption>Talk</figure>").is("embed(/v caption=Talk)");
}

#[test]
fn an_unmapped_embed_is_a_loss_that_leaves_a_link() {
    html_with(&Options::default(), "<iframe src=/v></iframe>")
        .reports("[/v](/v)", &[Kind::UnmappedEmbed]);
}

#[test]
fn an_embed_of_nothing_is_no_loss() {
    html_with(&Options::default(), "<video controls></video>").reports("", &[Kind::Empty]);
}
