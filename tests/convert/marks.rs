//! Marks from tags and styles, and text above or below the line.

use datocms_runner::convert::Kind;

use crate::notation::html;

#[test]
fn tags_become_marks() {
    html("<b>a</b><em>b</em><ins>c</ins><del>d</del><kbd>e</kbd><mark>f</mark>")
        .is("{b:a}{i:b}{u:c}{s:d}{c:e}{h:f}");
}

#[test]
fn marks_add_up_without_repeating_and_equal_neighbours_merge() {
    html("<b>a<strong>b<i>c</i></strong></b><b><i>d</i></b>").is("{b:ab}{bi:cd}");
}

#[test]
fn styles_become_marks() {
    for (style, marks) in [
        ("FONT-WEIGHT: 600 !important", "b"),
        ("font: italic bold 12px serif", "bi"),
        ("text-decoration: underline line-through", "us"),
        ("font-family: 'Courier New', serif", "c"),
        ("background-color: #ff0", "h"),
        ("background: rgb(0, 255, 0)", "h"),
    ] {
        html(&format!(r#"<span style="{style}">a</span>"#)).is(&format!("{{{marks}:a}}"));
    }
}

#[test]
fn a_style_can_take_a_mark_away() {
    html("<b>a<span style='font-weight:400'>b</span></b>").is("{b:a}b");
}

#[test]
fn the_black_and_white_of_a_pasted_page_mean_nothing() {
    html("<span style='color:#222;background-color:rgb(255,255,255)'>a</span>").is("a");
    html("<span style='background-color:rgba(255,0,0,0)'>a</span>").is("a");
}

#[test]
fn colour_and_alignment_are_reported() {
    html("<p style='text-align:center'><font color=red>a</font>").reports("a", &[Kind::Styling]);
    html("<mark class=has-inline-color>a</mark>").reports("a", &[Kind::Styling]);
}

#[test]
fn an_exponent_never_reads_as_more_digits() {
    html("2<sup>10</sup> of CO<sub>2</sub>").reports("2¹⁰ of CO₂", &[Kind::Superscript]);
    html("x<span style='vertical-align:super'>n+1</span>").reports("xⁿ⁺¹", &[Kind::Superscript]);
    html("10<sup>-3</sup>").reports("10^-3", &[Kind::Superscript]);
}

#[test]
fn raised_words_sit_on_the_line() {
    html("4<sup>th</sup> <sup>[2]</sup> <sup>beta</sup>")
        .reports("4th [2] beta", &[Kind::Superscript]);
}

#[test]
fn quotation_marks_and_ruby_brackets_are_written_out() {
    html("<q>Go </q>now <ruby>山<rp>(</rp><rt>やま</rt><rp>)</rp></ruby>").is("“Go” now 山(やま)");
}
