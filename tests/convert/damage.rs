//! Documents that were cut, truncated or spliced lose no word without a finding.

use datocms_runner::convert::{Format, Options, Rule, Rules, convert};

use crate::oracle::{absent_words, admits_a_gap};

const POST: &str = include_str!("samples/post.html");
const PASTED: &str = include_str!("samples/pasted.html");
const MARKDOWN: &str = include_str!("samples/post.md");
const STORY: &str = include_str!("samples/story.json");

const ROUNDS: usize = 400;

/// `text` after one cut, truncation or splice with `other`, at any byte or only after a `step`.
fn damaged(text: &str, other: &str, step: &str, random: &mut fastrand::Rng) -> String {
    let mut place = |text: &str| {
        let places: Vec<_> = text.match_indices(step).map(|(at, _)| at + step.len()).collect();
        random.choice(places).unwrap_or(0)
    };
    let (a, b, c, d) = (place(text), place(text), place(other), place(other));
    match random.u8(..4) {
        0 => [&text[..a.min(b)], &text[a.max(b)..]].concat(),
        1 => text[..a].to_owned(),
        2 => [&text[..a], &other[c..]].concat(),
        _ => [&text[..a], &other[c.min(d)..c.max(d)], &text[a..]].concat(),
    }
}

/// Converts what `make` gives, and asserts that enough of it had no finding to hide behind.
#[track_caller]
fn loses_nothing_silently(format: Format, mut make: impl FnMut(&mut fastrand::Rng) -> String) {
    let (mut random, mut judged) = (fastrand::Rng::with_seed(1), 0);
    let mut options = Options::all_blocks();
    options.rules = Rules::new(&[Rule::component("cta", "button").field("url", "link")]).unwrap();
    for _ in 0..ROUNDS {
        let input = make(&mut random);
        let Ok(converted) = convert(&input, format, &options) else { continue };
        converted.document.iter().for_each(|document| document.validate().unwrap());
        if !admits_a_gap(&converted) {
            judged += 1;
            assert_eq!(absent_words(&input, format, &converted), [""; 0], "in {input}");
            // A browser lets what is left open swallow the end, so the oracle would not miss it.
            let result = serde_json::to_string(&converted.document).unwrap();
            assert!(!input.contains("THE END") || result.contains("THE END"), "in {input}");
        }
    }
    assert!(judged > ROUNDS / 5, "only {judged} results had no gap to admit");
}

#[test]
fn damaged_html_loses_no_word_silently() {
    for (text, other) in [(POST, PASTED), (PASTED, POST)] {
        loses_nothing_silently(Format::Html, |random| {
            let once = damaged(text, other, "", random);
            damaged(&once, text, "", random) + "\n\n<p>THE END</p>"
        });
    }
}

#[test]
fn damaged_markdown_loses_no_word_silently() {
    loses_nothing_silently(Format::Markdown, |random| {
        let once = damaged(MARKDOWN, POST, "", random);
        damaged(&once, MARKDOWN, "", random) + "\n\nTHE END"
    });
}

#[test]
fn damaged_storyblok_loses_no_word_silently() {
    loses_nothing_silently(Format::Storyblok, |random| {
        // Most damage leaves no JSON, which is refused before any word is read.
        let tries = std::iter::repeat_with(|| damaged(STORY, STORY, "{", random));
        tries.take(100).find(|it| it.parse::<serde_json::Value>().is_ok()).unwrap_or_default()
    });
}

#[test]
fn the_oracle_misses_a_word_that_is_gone() {
    for (format, whole) in
        [(Format::Html, POST), (Format::Markdown, MARKDOWN), (Format::Storyblok, STORY)]
    {
        let at = whole.rfind('Q').unwrap();
        let word = &whole[at..at + 3];
        let without = convert(&whole.replace(word, "x"), format, &Options::all_blocks()).unwrap();

        assert_eq!(absent_words(whole, format, &without), [word]);
    }
}
