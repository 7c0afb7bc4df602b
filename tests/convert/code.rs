//! Preformatted text.

use datocms_runner::{convert::Kind, dast::Node};

use crate::notation::{html, markdown};

#[test]
fn code_keeps_its_indentation_and_empty_lines() {
    html("<pre><code>\n  while up:\n\twork()\n\n  sleep()\n</code></pre>")
        .is("code:  while up:\n\twork()\n\n  sleep()");
}

#[test]
fn a_highlighters_markup_becomes_plain_lines() {
    html("<pre><div><b>a</b> &lt;</div><div>b<br>c<span hidden>9</span></div></pre>")
        .reports("code:a <\nb\nc", &[Kind::Hidden]);
}

#[test]
fn the_language_is_found_however_it_is_named() {
    for source in [
        "<pre><code class='hljs language-go'>a</code></pre>",
        "<pre class='brush: go; gutter: false'>a</pre>",
        "<pre data-lang=go>a</pre>",
        "<div class='language-go highlighter-rouge'><div class=highlight><pre>a</pre></div></div>",
    ] {
        html(source).is("code(go):a");
    }
    markdown("```go,ignore\na\n```").reports("code(go):a", &[Kind::Attribute]);
}

#[test]
fn highlighted_lines_count_from_zero() {
    let case = markdown("```js {1,3-99}\na\nb\nc\nd\n```");

    assert!(matches!(case.nodes(), [Node::Code(code)] if code.highlight == [0, 2, 3]));
}

#[test]
fn code_with_a_link_keeps_the_link() {
    html("<pre>see\n  <a href=/a>b</a></pre>").reports("{c:see\n  }[{c:b}](/a)", &[Kind::Nesting]);
}

#[test]
fn unescaped_markup_that_a_browser_hides_in_code_is_reported() {
    html("<pre>a <?php b ?></pre>").reports("code:a ", &[Kind::Hidden]);
}
