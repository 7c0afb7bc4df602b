//! Rules: markup that means something, and the typed block that it becomes.

use std::{cell::RefCell, collections::BTreeMap, fmt, sync::Arc};

use regex::Regex;
use scraper::{ElementRef, Selector};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    Custom, blok,
    matched::{Match, Query, Read, Subject, selector},
    shortcode::{self, Shortcode},
};

type Closure<T> = Arc<dyn Fn(&Match<'_>) -> T + Send + Sync>;

/// The element, and its one attribute, by which a parser hands over a block that a rule has made.
/// No markup can forge it, since the HTML parser writes names in lower case.
pub(super) const MADE: &str = "Made";

/// Turns matching markup into a block: a `[[convert.rules]]` table.
///
/// ```
/// use datocms_runner::convert::Rule;
///
/// let card = Rule::select("div.contact", "contact_block")
///     .field("name", ".contact__name")
///     .field_with("email", |card| Some(card.get("a@href")?.replace("mailto:", "")));
/// let media = Rule::pattern(r"\[media=(?<id>\d+)\]", "media_block").field("legacy_id", "$id");
/// let link = Rule::shortcode("button", "button_block").field("url", "@url").field("label", "");
/// let button = Rule::component("cta", "button_block").field("url", "link");
/// ```
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Rule {
    #[serde(skip_serializing_if = "Option::is_none")]
    select: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pattern: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shortcode: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    component: Option<String>,
    pub(crate) block: String,
    #[serde(default)]
    fields: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ignore: Option<String>,
    #[serde(skip)]
    computed: Vec<(String, Closure<Option<String>>)>,
    #[serde(skip)]
    condition: Option<Closure<bool>>,
}

impl Rule {
    /// Each element that the CSS `selector` matches becomes a `block`.
    pub fn select(selector: &str, block: &str) -> Self {
        Self { select: Some(selector.to_owned()), block: block.to_owned(), ..Self::default() }
    }

    /// Each match of the regular expression, in text outside code and links, becomes a `block`.
    pub fn pattern(pattern: &str, block: &str) -> Self {
        Self { pattern: Some(pattern.to_owned()), block: block.to_owned(), ..Self::default() }
    }

    /// Each `[name …]` outside code becomes a `block`, with all up to its `[/name]` if it has one.
    pub fn shortcode(name: &str, block: &str) -> Self {
        Self { shortcode: Some(name.to_owned()), block: block.to_owned(), ..Self::default() }
    }

    /// Each Storyblok blok of this `component` becomes a `block`.
    pub fn component(component: &str, block: &str) -> Self {
        Self { component: Some(component.to_owned()), block: block.to_owned(), ..Self::default() }
    }

    /// Fills the block's field `key` with what [`Match::get`] finds for `query`.
    pub fn field(mut self, key: &str, query: &str) -> Self {
        self.fields.insert(key.to_owned(), query.to_owned());
        self
    }

    /// Fills the block's field `key` by a closure, which must give the same answer each time.
    pub fn field_with(
        mut self,
        key: &str,
        value: impl Fn(&Match<'_>) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        self.computed.push((key.to_owned(), Arc::new(value)));
        self
    }

    /// Lets the parts that `selector` matches go, such as labels. Any other part that no field takes is a loss.
    ///
    /// For a [component](Self::component), it lists fields of the blok, with commas between them.
    /// For a [shortcode](Self::shortcode), the list may also name attributes, as `@size`.
    pub fn ignore(self, selector: &str) -> Self {
        Self { ignore: Some(selector.to_owned()), ..self }
    }

    /// Leaves a match to the later rules, or as it is, unless `condition` holds.
    pub fn when(self, condition: impl Fn(&Match<'_>) -> bool + Send + Sync + 'static) -> Self {
        Self { condition: Some(Arc::new(condition)), ..self }
    }

    /// The keys of the fields that it fills.
    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.fields.keys().chain(self.computed.iter().map(|(key, _)| key)).map(String::as_str)
    }

    /// Whether the field `key` takes a shortcode's markup, in which line ends make paragraphs.
    pub(crate) fn fills_with_lines(&self, key: &str) -> bool {
        self.shortcode.is_some()
            && self.fields.get(key).is_some_and(|query| query.trim() == "@html")
    }

    /// The parts of `ignore`, which are not all selectors.
    fn ignored(&self) -> impl Iterator<Item = &str> {
        self.ignore.iter().flat_map(|list| list.split(','))
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Rule").field(&self.to_string()).field(&self.block).finish()
    }
}

/// Its selector, pattern, shortcode or component.
impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let matchers = [&self.select, &self.pattern, &self.shortcode, &self.component];
        f.write_str(matchers.into_iter().flatten().next().unwrap_or(&self.block))
    }
}

/// A rule cannot be used as written.
#[derive(Debug, Clone, thiserror::Error)]
#[error("the rule for `{block}`: {problem}")]
pub struct RuleError {
    block: String,
    problem: String,
}

/// Rules that are ready to apply. Where several match at one place, the first wins.
#[derive(Debug, Clone, Default)]
pub struct Rules(Vec<Compiled>);

#[derive(Debug, Clone)]
struct Compiled {
    rule: Rule,
    matcher: Matcher,
    ignore: Option<Selector>,
}

#[derive(Debug, Clone)]
enum Matcher {
    Select(Selector),
    Pattern(Regex),
    Shortcode(String),
    Component(String),
}

impl Rules {
    /// Checks every selector, pattern and query.
    pub fn new(rules: &[Rule]) -> Result<Self, RuleError> {
        let compiled = |rule: &Rule| {
            compile(rule).map_err(|problem| RuleError { block: rule.block.clone(), problem })
        };
        rules.iter().map(compiled).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The names of the shortcodes that they take.
    pub(super) fn shortcodes(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|compiled| compiled.rule.shortcode.as_deref())
    }

    /// The block for `element`, and the elements inside it that the block accounts for.
    pub(super) fn for_element(&self, element: ElementRef<'_>) -> Option<(Custom, Read)> {
        if element.value().name() == MADE {
            return Some((unpack(element.attr(MADE)?)?, Read::default()));
        }
        if let Some(shortcode) = Shortcode::of(element) {
            return self.for_shortcode(&shortcode);
        }
        self.0.iter().enumerate().find_map(|(index, compiled)| {
            matches!(&compiled.matcher, Matcher::Select(selector) if selector.matches(&element))
                .then_some(())?;
            compiled.take(index, Subject::Element(element), element)
        })
    }

    fn for_shortcode(&self, shortcode: &Shortcode<'_>) -> Option<(Custom, Read)> {
        self.0.iter().enumerate().find_map(|(index, compiled)| {
            matches!(&compiled.matcher, Matcher::Shortcode(name) if name == shortcode.name)
                .then_some(())?;
            let (block, mut read) =
                compiled.take(index, Subject::Shortcode(shortcode), shortcode.content)?;
            let ignored = || compiled.rule.ignored().filter_map(|it| it.trim().strip_prefix('@'));
            let left = shortcode.attributes.iter().filter(|(name, value)| {
                !value.trim().is_empty()
                    && !read.paths.contains(name)
                    && !ignored().any(|ignored| ignored.eq_ignore_ascii_case(name))
            });
            read.left = left.map(|(name, value)| format!("{name}={value}")).collect();
            Some((block, read))
        })
    }

    /// The block for a Storyblok blok, and the blok without what that block accounts for.
    pub(super) fn for_blok(&self, fields: &Value) -> Option<(Custom, Value)> {
        self.0.iter().enumerate().find_map(|(index, compiled)| {
            matches!(&compiled.matcher, Matcher::Component(name) if fields["component"] == *name)
                .then_some(())?;
            let found = Match { subject: Subject::Blok(fields), read: RefCell::default() };
            let block = compiled.block(index, &found)?;
            let ignored: Vec<_> = compiled.rule.ignored().collect();
            Some((block, blok::rest(fields, &found.read.take().paths, &ignored)))
        })
    }

    /// The blocks for `text` with the bytes that each stands for, in order and without overlap.
    pub(super) fn for_text(&self, text: &str) -> Vec<(std::ops::Range<usize>, Custom)> {
        let mut blocks = Vec::new();
        for (index, compiled) in self.0.iter().enumerate() {
            let Matcher::Pattern(pattern) = &compiled.matcher else { continue };
            for captures in pattern.captures_iter(text) {
                let range = captures.get_match().range();
                let found = Match { subject: Subject::Text(captures), read: RefCell::default() };
                blocks.extend(
                    compiled
                        .block(index, &found)
                        .filter(|_| !range.is_empty())
                        .map(|block| (range, block)),
                );
            }
        }
        blocks.sort_by_key(|(range, _)| range.start);
        blocks.dedup_by(|later, earlier| later.0.start < earlier.0.end);
        blocks
    }
}

impl Compiled {
    /// The block for `subject`, and the parts of its `content` that the block accounts for.
    fn take(
        &self,
        rule: usize,
        subject: Subject<'_>,
        content: ElementRef<'_>,
    ) -> Option<(Custom, Read)> {
        let found = Match { subject, read: RefCell::default() };
        let block = self.block(rule, &found)?;
        let ignored = self.ignore.iter().flat_map(|ignore| content.select(ignore));
        let ignored = ignored.flat_map(|part| part.descendants()).map(|node| node.id());
        Some((block, Read { ignored: ignored.collect(), ..found.read.take() }))
    }

    fn block(&self, rule: usize, found: &Match<'_>) -> Option<Custom> {
        let Rule { block, fields, computed, condition, .. } = &self.rule;
        if condition.as_ref().is_some_and(|condition| !condition(found)) {
            return None;
        }
        // What the condition looked at is not thereby kept.
        found.read.take();
        let queried = fields.iter().map(|(key, query)| (key, found.get(query)));
        let values = queried.chain(computed.iter().map(|(key, value)| (key, value(found))));
        let fields = values.filter_map(|(key, value)| Some((key.clone(), value?))).collect();
        Some(Custom { block: block.clone(), fields, rule })
    }
}

/// A block as the attribute of a [`MADE`] element.
pub(super) fn pack(Custom { block, fields, rule }: &Custom) -> String {
    json!([block, fields, rule]).to_string()
}

fn unpack(packed: &str) -> Option<Custom> {
    let (block, fields, rule) = serde_json::from_str(packed).ok()?;
    Some(Custom { block, fields, rule })
}

fn compile(rule: &Rule) -> Result<Compiled, String> {
    let check_queries = || rule.fields.values().try_for_each(|it| Query::parse(it).map(drop));
    let matcher = match (&rule.select, &rule.pattern, &rule.shortcode, &rule.component) {
        (Some(select), None, None, None) => {
            check_queries()?;
            Matcher::Select(selector(select)?)
        }
        (None, Some(pattern), None, None) => {
            let reason = |error: regex::Error| {
                error.to_string().lines().last().unwrap_or_default().replace("error: ", "")
            };
            let regex = Regex::new(pattern)
                .map_err(|error| format!("`{pattern}` is not a pattern: {}", reason(error)))?;
            rule.fields.values().try_for_each(|template| check_groups(template, &regex))?;
            Matcher::Pattern(regex)
        }
        (None, None, Some(name), None) => {
            if !shortcode::is_name(name) {
                return Err(format!("`{name}` is not a shortcode's name, such as `button`"));
            }
            check_queries()?;
            Matcher::Shortcode(name.clone())
        }
        (None, None, None, Some(component)) => Matcher::Component(component.clone()),
        _ => {
            let matchers = "`select` or `pattern` or `shortcode` or `component`";
            return Err(format!("it needs either {matchers}"));
        }
    };
    let is_selector = |part: &&str| match matcher {
        Matcher::Component(_) => false,
        Matcher::Shortcode(_) => !part.trim().starts_with('@'),
        Matcher::Select(_) | Matcher::Pattern(_) => true,
    };
    let selectors: Vec<_> = rule.ignored().filter(is_selector).collect();
    let ignore = (!selectors.is_empty()).then(|| selector(&selectors.join(","))).transpose()?;
    Ok(Compiled { rule: rule.clone(), matcher, ignore })
}

/// A group that the pattern lacks would silently read as nothing.
fn check_groups(template: &str, regex: &Regex) -> Result<(), String> {
    for after in template.replace("$$", "").split('$').skip(1) {
        let name = after
            .trim_start_matches('{')
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .next()
            .unwrap_or_default();
        let by_number = name.parse().is_ok_and(|number: usize| number < regex.captures_len());
        if !name.is_empty() && !by_number && !regex.capture_names().any(|group| group == Some(name))
        {
            return Err(format!("its pattern has no group `{name}`"));
        }
    }
    Ok(())
}
