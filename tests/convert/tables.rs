//! Tables of data and tables for layout.

use datocms_runner::{
    convert::{ImageBlock, Kind, Options, Placeholder, Table, TableBlock},
    dast::Node,
};

use crate::notation::{Case, html, html_with, markdown, options};

const WITH_LINK: &str = "<table><tr><th>a<th>b<tr><td><a href=/c>c</a><td>d</table>";

fn cells() -> Options {
    options(|it| it.tables = Some(TableBlock::Cells))
}

fn table(case: &Case) -> &Table {
    let [Node::Block(Placeholder::Table(table))] = case.nodes() else { panic!("not one table") };
    table
}

#[test]
fn a_markdown_table_is_a_table() {
    markdown("| Bus | Due |\n|:-|-:|\n| 14 | *noon* |").is("table[Bus, Due; 14, noon]");
}

#[test]
fn the_editor_gets_rows_keyed_by_column_in_order() {
    let case =
        html_with(&cells(), "<table><tr><th>Tea<th>Price<tr><td>Green<td>3<tr><td>Mint</table>");

    let json = r#"{"columns":["Tea","Price"],"data":[{"Tea":"Green","Price":"3"},{"Tea":"Mint","Price":""}]}"#;
    assert_eq!(table(&case).to_editor_json(), json);
    assert_eq!(case.0.findings, []);
}

#[test]
fn column_names_are_made_unique_and_not_empty() {
    let case = html_with(&cells(), "<table><tr><td><td><b>a</b><td><b>a</b></table>");

    assert_eq!(table(&case).to_editor_json(), r#"{"columns":["Column 1","a","a (3)"],"data":[]}"#);
    case.reports("table[, a, a]", &[Kind::TableHeader]);
}

#[test]
fn a_table_with_no_header_keeps_its_first_row_as_data() {
    let case = html_with(&cells(), "<table><tr><td>a<tr><td>b</table>");

    let json = r#"{"columns":["Column 1"],"data":[{"Column 1":"a"},{"Column 1":"b"}]}"#;
    assert_eq!(table(&case).to_editor_json(), json);
}

#[test]
fn merged_cells_keep_the_others_in_their_columns() {
    html("<table><tr><td rowspan=2>a<td colspan=2>b<tr><td>c<td>d</table>")
        .is("table[a, b, ; , c, d]");
}

#[test]
fn paragraphs_and_lists_in_a_cell_are_lines() {
    html("<table><tr><td><p>a<p>b<td><ul><li>c<li>d</ul><tr><td>e<td>f</table>")
        .is("table[a\nb, • c\n• d; e, f]");
}

#[test]
fn a_caption_is_a_paragraph_beside_the_table() {
    html("<table><caption>Fares</caption><tr><td>a<td>b</table>").is("Fares ¶ table[a, b]");
}

#[test]
fn the_html_of_a_table_keeps_what_its_cells_cannot() {
    assert!(table(&html(WITH_LINK)).html().unwrap().contains(r#"<a href="/c">c</a>"#));
}

#[test]
fn what_plain_cells_cannot_hold_is_a_loss_or_goes_to_the_html_block() {
    html_with(&cells(), WITH_LINK).reports("table[a, b; c, d]", &[Kind::TableContent]);

    let mut with_html = cells();
    with_html.html = true;
    html_with(&with_html, "<table><tr><td colspan=2>a<td>b</table>").reports(
        r#"html(<table><tbody><tr><td colspan="2">a</td><td>b</td></tr></tbody></table>)"#,
        &[Kind::RawHtml],
    );
}

#[test]
fn an_image_in_a_plain_cell_follows_the_table() {
    let mut with_images = cells();
    with_images.images = Some(ImageBlock::default());

    html_with(&with_images, "<table><tr><th>a<tr><td><img src=i.png></table>")
        .reports("table[a; ] ¶ img(i.png)", &[Kind::TableContent]);
}

#[test]
fn an_unmapped_table_is_a_loss_that_keeps_its_words() {
    html_with(&Options::default(), WITH_LINK)
        .reports("a | b ¶ [c](/c) | d", &[Kind::UnmappedTable]);
}

#[test]
fn a_table_for_layout_is_just_its_content() {
    for (source, content) in [
        ("<table role=presentation><tr><td>a<td>b</table>", "a ¶ b"),
        ("<table><tr><td><h2>a</h2></table>", "h2:a"),
        ("<table><tr><td><img src=a><td><img src=b></table>", "img(a) ¶ img(b)"),
        ("<table><tr><td>a<td><table><tr><td>b<td>c</table></table>", "a ¶ table[b, c]"),
    ] {
        html(source).reports(content, &[Kind::LayoutTable]);
    }
}

#[test]
fn rows_with_no_table_make_one() {
    html("<tr><td>a</td><td>b</td></tr>").is("table[a, b]");
}

#[test]
fn cells_outside_a_table_keep_their_words_apart() {
    html("<p>Menu</p>a<tr><th>b</th><td>c<td>d</td></tr>e").is("Menu ¶ a b c d e");
}

#[test]
fn a_footer_that_is_written_first_is_the_last_row() {
    let table = "<table><thead><tr><th>a<th>b<tfoot><tr><td>Sum<td>3<tbody><tr><td>c<td>d</table>";

    html_with(&cells(), table).is("table[a, b; c, d; Sum, 3]");
}

#[test]
fn a_cell_inside_a_cell_keeps_its_words() {
    let result = html("<table><tr><td>one<math><td>two</td></math><td>three</table>").notation();

    assert!(["one", "two", "three"].iter().all(|word| result.contains(word)), "{result}");
}
