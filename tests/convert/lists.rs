//! Lists, their numbers, and what dast does not allow in them.

use datocms_runner::convert::Kind;

use crate::notation::{html, markdown};

#[test]
fn lists_nest_and_neighbours_stay_apart() {
    html("<ul><li>a<ol><li>b<li>c</ol>d<li>e</ul><ul><li>f</ul>")
        .is("ul[a ¶ ol[b; c] ¶ d; e] ¶ ul[f]");
}

#[test]
fn an_item_that_is_only_a_link_gets_a_paragraph() {
    html("<ul>\n  <li><a href=/fig>Fig</a></li>\n  <li>Lime</li>\n</ul>")
        .is("ul[[Fig](/fig); Lime]");
}

#[test]
fn items_with_no_list_make_one() {
    html("<li>nuts</li><li>bolts</li>").is("ul[nuts; bolts]");
}

#[test]
fn what_stands_between_items_belongs_to_the_one_before() {
    html("<ol><li>a</li><ul><li>b</ul>c<li>d</ol>").is("ol[a ¶ ul[b] ¶ c; d]");
}

#[test]
fn numbers_that_a_list_cannot_show_are_written_out() {
    html("<ol start=7><li>a<li>b</ol>").reports("7. a ¶ 8. b", &[Kind::ListNumbering]);
    html("<ol reversed><li>a<li>b<li value=9>c</ol>")
        .reports("3. a ¶ 2. b ¶ 9. c", &[Kind::ListNumbering]);
}

#[test]
fn a_list_that_goes_on_from_the_one_before_joins_it() {
    html("<ol><li>a</ol><ol start=2><li>b</ol>").is("ol[a; b]");
}

#[test]
fn an_empty_item_keeps_the_numbers_after_it() {
    html("<ol><li>a<li><li>c</ol>").is("ol[a; ; c]");
}

#[test]
fn letters_become_numbers() {
    html("<ol type=a><li>x</ol>").reports("ol[x]", &[Kind::ListNumbering]);
}

#[test]
fn an_image_interrupts_a_list_in_reading_order() {
    html("<ul><li>a<li>b<img src=i.png>c<li>d</ul>")
        .reports("ul[a; b] ¶ img(i.png) ¶ c ¶ ul[d]", &[Kind::Nesting]);
}

#[test]
fn steps_keep_their_numbers_after_an_interruption() {
    markdown("1. Run\n   ```sh\n   a\n   b\n   ```\n2. Wait")
        .reports("ol[Run] ¶ code(sh):a\nb ¶ 2. Wait", &[Kind::Nesting, Kind::ListNumbering]);
}

#[test]
fn one_line_of_code_does_not_interrupt_steps() {
    markdown("1. Run\n   ```sh\n   make\n   ```\n2. Wait")
        .reports("ol[Run ¶ {c:make}; Wait]", &[Kind::Nesting]);
}

#[test]
fn a_heading_or_a_quotation_in_an_item_is_a_paragraph() {
    html("<ul><li><h3>a</h3><blockquote>b</blockquote></ul>")
        .reports("ul[{b:a} ¶ b]", &[Kind::Nesting]);
}

#[test]
fn definitions_follow_their_terms_in_bold() {
    html("<dl><dt>Keel<dd>A ship's spine</dl>")
        .reports("{b:Keel} ¶ A ship's spine", &[Kind::DefinitionList]);
}
