//! What is particular to Markdown.

use datocms_runner::convert::{Format, Kind, LineBreaks, Options, convert};

use crate::notation::{Case, markdown, options};

const EVERYTHING: &str =
    "# A\n\n*b* **c** ~~d~~ `<e>` [f](/g?h&i \"j\")\nk\n\n- l\n  1. m\n\n> n\n\n---\n\n    <o>\n";

#[test]
fn every_construct_converts() {
    markdown(EVERYTHING).is(
        "h1:A ¶ {i:b} {b:c} {s:d} {c:<e>} [f](/g?h&i title=j) k ¶ ul[l ¶ ol[m]] ¶ quote[n] ¶ hr ¶ code:<o>",
    );
}

#[test]
fn raw_html_can_enclose_markdown() {
    markdown("<blockquote>\n\na <u>*b*</u>\n\n</blockquote>").is("quote[a {iu:b}]");
}

#[test]
fn bare_urls_are_links() {
    markdown("www.a.example, b@c.example and http://🌵.example.")
        .is("[www.a.example](http://www.a.example), [b@c.example](mailto:b@c.example) and \
         [http://🌵.example](http://🌵.example).");
}

#[test]
fn tasks_show_their_boxes() {
    markdown("- [x] a\n- [ ] b\n- [x]").reports("ul[☑ a; ☐ b; [x]]", &[Kind::TaskList]);
}

#[test]
fn footnotes_close_the_text_in_the_order_of_their_numbers() {
    markdown("[^x]: Spare\n[^b]: Second\n[^a]: First\n\nOne[^a] two[^b] one[^a]")
        .reports("One[1] two[2] one[1] ¶ hr ¶ ol[First; Second; Spare]", &[Kind::Footnote]);
}

#[test]
fn front_matter_is_a_loss() {
    markdown("---\ntitle: A\ntags:\n- b\n---\nc").reports("c", &[Kind::FrontMatter]);
    markdown("+++\r\ntitle = 'A'\r\n+++\r\nc").reports("c", &[Kind::FrontMatter]);
}

#[test]
fn prose_between_two_rules_is_not_front_matter() {
    markdown("---\nA title\n---\nb").is("hr ¶ h2:A title ¶ b");
}

#[test]
fn a_type_that_reads_as_a_tag_is_reported() {
    markdown("a Vec<T> b").reports("a Vec b", &[Kind::UnknownTag]);
}

#[test]
fn template_tags_are_reported_outside_code() {
    markdown("{% include a %}").reports("{% include a %}", &[Kind::Shortcode]);
    markdown("`{% include a %}`").is("{c:{% include a %}}");
}

#[test]
fn a_newline_that_looks_meant_is_reported_or_kept() {
    let address = "1 Pier Road\nOban";
    markdown(address).reports("1 Pier Road Oban", &[Kind::LineBreak]);
    let wrapped = "The ferry leaves the pier at six and is due to arrive in\nOban at nine.";
    markdown(wrapped).is(&wrapped.replace('\n', " "));
    let wrapped = format!("Oban.\nThe {}\nand so on.", "very long line ".repeat(4).trim());
    markdown(&wrapped).is(&wrapped.replace('\n', " "));
    let keep = options(|options| options.line_breaks = LineBreaks::Keep);
    for input in [address, "1 Pier Road<br>\nOban"] {
        assert_eq!(Case::of(input, Format::Markdown, &keep).0, markdown("1 Pier Road\\\nOban").0);
    }
}

#[test]
fn slips_and_dialects_are_read_as_meant() {
    markdown("##Tides\n\nHigh **water **at six.").is("h2:Tides ¶ High {b:water} at six.");
    markdown("## Fares {#fares}").is("h2:Fares");
    markdown("これは**「重要」**です").is("これは{b:「重要」}です");
    markdown("![Pier](https://example.com/old pier.jpg)")
        .is("img(https://example.com/old pier.jpg alt=Pier)");
    markdown("![](/a.png =100x200)").reports("img(/a.png)", &[Kind::Attribute]);
    markdown("Tides\n{: .lead}").reports("Tides", &[Kind::Attribute]);
    markdown("[guide]({{ site.baseurl }}/guide/)")
        .reports("[guide]({{ site.baseurl }}/guide/)", &[Kind::LiteralSyntax]);
}

#[test]
fn what_renderers_disagree_on_stays_as_text_and_is_reported() {
    markdown("## Θέα {#θέα}").reports("h2:Θέα {#θέα}", &[Kind::LiteralSyntax]);
    markdown("**船来了。**快走").reports("**船来了。**快走", &[Kind::LiteralSyntax]);
    markdown("H~2~O").reports("H{s:2}O", &[Kind::LiteralSyntax]);
    markdown("**注意：**快走 **船来了。**").is("{b:注意：}快走 {b:船来了。}");
}

#[test]
fn code_is_never_repaired() {
    markdown("```\n##a **b **\n```\n\n`[a](/b c) {: .d}`")
        .is("code:##a **b ** ¶ {c:[a](/b c) {: .d}}");
}

#[test]
fn a_callout_is_text_under_a_bold_title() {
    markdown("> [!WARNING]\n> It floods.")
        .reports("quote[{b:Warning} ¶ It floods.]", &[Kind::Callout]);
    for input in [":::tip\nA coat.\n:::", "!!! note \"Tip\"\n\n    A coat."] {
        markdown(input).reports("{b:Tip} ¶ A coat.", &[Kind::Callout]);
    }
}

#[test]
fn syntax_that_stays_as_text_is_reported() {
    for input in [
        "==a==",
        "[[Page]]",
        "$$x$$",
        "import A from 'a'",
        "[TOC]",
        "| a | b |",
        ": a",
        "[a][]",
        "{{ a }}",
        "{/* a */}",
    ] {
        markdown(input).reports(input, &[Kind::LiteralSyntax]);
    }
}

#[test]
fn a_tag_that_is_only_mentioned_stays_as_text() {
    for start in [
        "The <title> tag.",
        "A <script> tag.",
        "A <map> tag.",
        "<style> is a tag.",
        "<!-- open",
        "A <![CDATA[b]]>.",
    ] {
        markdown(&format!("{start}\n\nThen *save*.")).is(&format!("{start} ¶ Then {{i:save}}."));
    }
}

#[test]
fn a_repair_raises_no_false_alarm() {
    for opening in ["!!! note", "=== \"Note\""] {
        markdown(&format!("{opening}\n\n    ```sh\n    ls\n    ```"))
            .reports("{b:Note} ¶ code(sh):ls", &[Kind::Callout]);
    }
    markdown("[a]({{ '/b' | url }} \"c\") [d][e]\n\n[e]: {{ site }}/f")
        .reports("[a]({{ '/b' | url }} title=c) [d]({{ site }}/f)", &[Kind::LiteralSyntax]);
}

#[test]
fn jekylls_highlighted_code_is_code() {
    markdown("{% highlight rb %}\n# a\n\n  b\n{% endhighlight %}\nc").is("code(rb):# a\n\n  b ¶ c");
    markdown("{% highlight rb %}\n\nc").reports("{% highlight rb %} ¶ c", &[Kind::Shortcode]);
}

#[test]
fn a_fences_title_is_not_its_language() {
    markdown("``` title=\"a\"\nb\n```").reports("code:b", &[Kind::Attribute]);
}

#[test]
fn a_cell_with_no_column_is_reported() {
    markdown("|a|b|\n|-|-|\n|c|d|e|").reports("table[a, b; c, d]", &[Kind::Hidden]);
    markdown("> a|b\n> -|-\n> |c\\|d|e|").reports("table[a, b; c|d, e]", &[Kind::Nesting]);
}

#[test]
fn a_self_closed_frame_swallows_nothing() {
    markdown("Watch\n\n<iframe src=\"https://a.example/1\" />\n\nAn hour.\n\n## Fares\n\nNine.\n")
        .is("Watch ¶ embed(https://a.example/1) ¶ An hour. ¶ h2:Fares ¶ Nine.");
}

#[test]
fn an_address_spelt_two_ways_is_not_missing() {
    markdown("[a](/é) <a href=\"/é\">b</a>").is("[a](/é) [b](/é)");
}

#[test]
fn link_goes_on_after_an_autolink_inside_it() {
    let nested = markdown("[a <https://example.com> b](/c)");
    let apart = markdown("[a](/c) <https://example.com> [b](/c)");

    assert_eq!(nested.notation(), apart.notation());
}

#[test]
fn html_of_a_table_holds_its_rows_directly() {
    let converted = convert("|a|b|\n|-|-|\n|1|2|", Format::Markdown, &Options::all_blocks());

    let stored = serde_json::to_string(&converted.unwrap().document).unwrap();
    let rows = "<tr><th>a</th><th>b</th></tr><tr><td>1</td><td>2</td></tr>";
    assert!(stored.contains(&format!("<table>{rows}</table>")), "{stored}");
}
