//! Rules that take a shortcode with its content.

use datocms_runner::convert::{Format, Kind, Rule, Rules};
use proptest::prelude::*;

use crate::notation::{Case, options};

fn button() -> Rule {
    Rule::shortcode("button", "button").field("url", "@url").field("html", "@html")
}

#[track_caller]
fn ruled(rule: Rule, format: Format, input: &str) -> Case {
    Case::of(input, format, &options(|it| it.rules = Rules::new(&[rule]).unwrap()))
}

#[track_caller]
fn html(input: &str) -> Case {
    ruled(button(), Format::Html, input)
}

#[test]
fn pair_is_taken_with_its_markup_however_attributes_are_quoted() {
    for url in ["url=\"/a\"", "URL = '/a'", "url=/a", "url=&#8221;/a&#8243;", "x=\"\" url=‘/a’"]
    {
        html(&format!("<p>[button {url}]Buy <b>now</b>[/button]</p>"))
            .is("button(html=Buy <b>now</b>, url=/a)");
    }
}

#[test]
fn pair_may_span_paragraphs_and_cut_marks() {
    html("<p>[button]</p><p>a</p><p>b</p><p>[/button]</p><p>c</p>")
        .is("button(html=<p>a</p><p>b</p>) ¶ c");
    html("<p><b>x [button]a</b> b</p><ul><li>c[/button] y</li></ul>")
        .reports("{b:x} ¶ button(html=<p><b>a</b> b</p><ul><li>c</li></ul>) ¶ ul[y]", &[]);
    html("a\n\n[button]b\n\nc[/button]\n\nd").is("a ¶ button(html=b\n\nc) ¶ d");
}

#[test]
fn pair_is_taken_in_markdown() {
    let input = "[button url=\"https://example.com/a_b\"]Buy **now**\n\nor later[/button]";
    ruled(button(), Format::Markdown, input).is(
        "button(html=<p>Buy <strong>now</strong></p><p>or later</p>, url=https://example.com/a_b)",
    );
}

#[test]
fn tag_without_a_partner_takes_no_content() {
    html("<p>[button url=/a/]</p><p>a</p><p>[button url=\"/b\" /]</p><p>[button]c[/button]</p>")
        .is("button(url=/a/) ¶ a ¶ button(url=/b) ¶ button(html=c)");
}

#[test]
fn inner_shortcode_is_content() {
    html("<p>[button]a [button]b[/button] c[/button]</p>")
        .is("button(html=a [button]b[/button] c)");
}

#[test]
fn code_quoted_tags_and_other_names_stay() {
    html("<p><code>[button]a[/button]</code> [[button]] [buttons]</p>")
        .is("{c:[button]a[/button]} [[button]] [buttons]");
}

#[test]
fn what_no_field_takes_is_a_loss_unless_it_is_ignored() {
    let label = || Rule::shortcode("button", "button").field("label", "");
    let lost = &[Kind::RuleRemainder];
    ruled(label(), Format::Html, "[button size=2]a[/button]").reports("button(label=a)", lost);
    ruled(label(), Format::Html, "[button]<a href=/x>a</a>[/button]")
        .reports("button(label=a)", lost);
    ruled(Rule::shortcode("button", "button"), Format::Html, "[button]a[/button]")
        .reports("button()", lost);
    ruled(label().ignore("@size, img"), Format::Html, "[button size=2]a<img src=/x>[/button]")
        .is("button(label=a)");
}

#[test]
fn rule_wins_over_the_reading_that_a_shortcode_has_without_one() {
    let rule = Rule::shortcode("youtube", "clip").field("url", "@0");
    ruled(rule, Format::Html, "[youtube=https://youtu.be/x?t=1]")
        .is("clip(url=https://youtu.be/x?t=1)");
}

#[test]
fn shortcode_that_a_condition_refuses_reads_as_before() {
    ruled(button().when(|_| false), Format::Html, "<p>a [button]<b>b</b>[/button] c</p>")
        .reports("a [button]{b:b}[/button] c", &[Kind::Shortcode]);
}

#[test]
fn no_word_goes_missing_wherever_the_tags_stand() {
    let parts = "[button] [/button] [button/] <p> </p> <b> </b> <ul><li> <li> </ul> <table><td> \
                 <td> </table> <blockquote> </blockquote> <h2> </h2> W W W W";
    let parts = prop::sample::select(Vec::from_iter(parts.split(' ')));
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let outcome = runner.run(&prop::collection::vec(parts, 0..24), |parts| {
        let numbered = parts.iter().enumerate().map(|(n, it)| it.replace('W', &format!(" w{n}x ")));
        let input: String = numbered.collect();
        let mut options = datocms_runner::convert::Options::all_blocks();
        options.rules = Rules::new(&[button()]).unwrap();
        let case = Case::of(&input, Format::Html, &options);
        for word in input.split(' ').filter(|word| word.starts_with('w')) {
            prop_assert!(case.notation().contains(word), "{word} in {}", case.notation());
        }
        prop_assert!(case.0.findings.iter().all(|it| it.kind != Kind::Missing), "{:?}", case.0);
        Ok(())
    });
    outcome.unwrap();
}
