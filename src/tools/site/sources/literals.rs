//! Finds template literals in code, and makes GraphQL of them without moving a byte.
//!
//! Five languages mix markup with code here, so no lexer could follow them all. Instead any backtick
//! may open a literal, and its content decides whether it does.

use std::{ops::Range, sync::LazyLock};

use regex::Regex;

use crate::support::pattern::pattern;

/// How many literals and holes may stand inside each other.
const DEEPEST: usize = 32;
/// How much of the code before a literal may belong to it.
const LEAD_BYTES: usize = 200;

pub(super) struct Literal {
    /// From its opening backtick to after its closing one.
    pub(super) range: Range<usize>,
    /// That range, with spaces for the backticks and a stand-in for each hole.
    pub(super) text: String,
    pub(super) holes: Vec<Hole>,
    /// The variable that it is assigned to.
    pub(super) variable: Option<String>,
    /// Whether a tag or a call takes it, which may refuse an empty one.
    pub(super) is_parsed: bool,
    pub(super) is_marked_as_graphql: bool,
}

/// A `${…}` in a literal.
#[derive(Debug, Clone)]
pub(crate) struct Hole {
    /// Within the literal.
    pub(crate) range: Range<usize>,
    pub(crate) expression: String,
    /// Whether it stands where a field could.
    pub(crate) is_selection: bool,
    /// Whether it stands on its own outside all brackets.
    is_outermost: bool,
}

#[derive(PartialEq)]
pub(super) enum Content {
    Definitions,
    /// `{ … }`, which may as well be CSS or JSON.
    Braces,
    /// `... on Type { … }`, to be put into another literal.
    Fragments,
    Other,
}

/// What would be a literal if each backtick opened one. Commented-out code is left out.
pub(super) fn candidates(code: &str) -> impl Iterator<Item = Literal> {
    let comments = comments(code);
    let starts = code.match_indices('`').map(|(at, _)| at);
    let starts = starts.filter(move |at| !comments.iter().any(|comment| comment.contains(at)));
    starts.filter_map(|start| Literal::at(code, start))
}

/// Only a comment that starts its line is sure not to be part of a string.
fn comments(code: &str) -> Vec<Range<usize>> {
    static COMMENT: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?m)^[ \t]*(?://[^\n]*|/\*(?s:.*?)\*/|<!--(?s:.*?)-->)"));
    COMMENT
        .find_iter(code)
        .map(|found| found.range())
        .filter(|it| code[it.clone()].contains('`'))
        .collect()
}

impl Literal {
    fn at(code: &str, start: usize) -> Option<Self> {
        static LEAD: LazyLock<Regex> = LazyLock::new(|| {
            pattern(
                r"(?x-u) (?: \b (?:const|let|var) \s+ (?<variable>[\w$]+) \s* (?::(?u:[^=;])*)? = \s* )?
                (?<taker> [\w$.]+ (?:<(?u:[^;=])*>)? \s* \(? )? \s* (?<comment> /\*(?u:[^*])*\*/ )? \s* $",
            )
        });
        let source = &code[start..];
        let mut ranges = Vec::new();
        let length = end_of_literal(source.as_bytes(), 0, 0, &mut ranges)?;
        let (text, holes) = with_stand_ins(&source[..length], ranges);
        let mut literal = Self {
            range: start..start + length,
            text,
            holes,
            variable: None,
            is_parsed: false,
            is_marked_as_graphql: false,
        };
        let lead = &code[code.floor_char_boundary(start.saturating_sub(LEAD_BYTES))..start];
        let lead = lead.rsplit([';', '`']).next().unwrap_or_default();
        if let Some(lead) = LEAD.captures(lead) {
            let part = |name| lead.name(name).map_or("", |it| it.as_str());
            let marks = format!("{}{}", part("taker"), part("comment")).to_lowercase();
            literal.variable = lead.name("variable").map(|it| it.as_str().to_owned());
            literal.is_parsed = !part("taker").is_empty();
            literal.is_marked_as_graphql = ["gql", "gql(", "graphql", "graphql("]
                .contains(&part("taker").trim())
                || marks.contains("graphql */")
                || literal.text.trim_start().starts_with("#graphql");
        }
        Some(literal)
    }

    /// Makes a query of bare selections, by taking the backticks for its braces.
    pub(super) fn enclose(&mut self) {
        for hole in self.holes.iter_mut().filter(|hole| hole.is_outermost) {
            self.text.replace_range(hole.range.start..=hole.range.start, "_");
            hole.is_selection = true;
        }
        if !self.text.trim().is_empty() {
            self.text = format!("{{{}}}", &self.text[1..self.text.len() - 1]);
        }
    }

    pub(super) fn content(&self) -> Content {
        static START: LazyLock<Regex> = LazyLock::new(|| {
            pattern(
                r"(?x) \A (?: [\s,] | \#[^\n]* )* (?:
                  (?<definitions> (?:query|mutation|subscription) (?-u:\b) \s* \w* \s* [({@] | fragment \s+ \w+ \s+ on (?-u:\b) )
                | (?<fragments> (?: \w+ [\s,]+ )* \.\.\. \s* on \s+ \w+ \s* [{@] )
                | \{ (?: \s | \#[^\n]* )* [\w.] )",
            )
        });
        match START.captures(&self.text) {
            Some(start) if start.name("definitions").is_some() => Content::Definitions,
            Some(start) if start.name("fragments").is_some() => Content::Fragments,
            Some(_) => Content::Braces,
            None => Content::Other,
        }
    }
}

/// The offset after the literal that opens at `start`. `holes` gets its own, not those inside them.
fn end_of_literal(
    code: &[u8],
    start: usize,
    depth: usize,
    holes: &mut Vec<Range<usize>>,
) -> Option<usize> {
    let mut at = start + 1;
    loop {
        at = match code.get(at..).filter(|_| depth < DEEPEST)? {
            [b'`', ..] => return Some(at + 1),
            [b'\\', ..] => at + 2,
            [b'$', b'{', ..] => {
                let end = end_of_hole(code, at, depth)?;
                holes.push(at..end);
                end
            }
            _ => at + 1,
        };
    }
}

fn end_of_hole(code: &[u8], start: usize, depth: usize) -> Option<usize> {
    let (mut at, mut open) = (start + 2, 1);
    while open > 0 {
        match *code.get(at)? {
            b'{' => open += 1,
            b'}' => open -= 1,
            b'`' => at = end_of_literal(code, at, depth + 1, &mut Vec::new())? - 1,
            quote @ (b'"' | b'\'') => {
                let mut line = code[at + 1..].iter().take_while(|byte| **byte != b'\n');
                at += line.position(|byte| *byte == quote).map_or(0, |end| end + 1);
            }
            _ => {}
        }
        at += 1;
    }
    Some(at)
}

/// Gives each hole the stand-in that is valid where it is: a name, an argument, a field or nothing.
fn with_stand_ins(source: &str, ranges: Vec<Range<usize>>) -> (String, Vec<Hole>) {
    let (mut text, mut holes) = (String::from(" "), Vec::new());
    let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '$';
    let unescaped = |text: &str| text.replace("\\n", "  ").replace("\\t", "  ");
    let (mut parentheses, mut braces) = (0, 0);
    for range in ranges {
        let between = &source[text.len()..range.start];
        let balance = |open, close| {
            between.matches(open).count() as isize - between.matches(close).count() as isize
        };
        (parentheses, braces) = (parentheses + balance('(', ')'), braces + balance('{', '}'));
        text += &unescaped(between);

        let (before, after) = (text.trim_end(), &source[range.end..]);
        let last_word = before.rsplit(|c| !is_name(c)).next().unwrap_or_default();
        let is_a_name = text.ends_with(is_name)
            || (after.starts_with(is_name) && !after.starts_with('$'))
            || before.ends_with([':', '[', '=', '.', '@'])
            || ["on", "fragment"].contains(&last_word)
            || (last_word == "query" && braces == 0);
        let is_selection = !is_a_name && parentheses == 0 && braces > 0;
        let stand_in = match () {
            () if is_a_name => "_".repeat(range.len()),
            () if before.ends_with('(') => "_:_".to_owned(),
            () if is_selection => "_".to_owned(),
            () => String::new(),
        };
        text += &stand_in;
        text += &" ".repeat(range.len() - stand_in.len());
        let expression = source[range.start + 2..range.end - 1].trim().to_owned();
        let is_outermost = !is_a_name && parentheses == 0 && braces == 0;
        holes.push(Hole { range, expression, is_selection, is_outermost });
    }
    text += &unescaped(&source[text.len()..source.len() - 1]);
    (text + " ", holes)
}
