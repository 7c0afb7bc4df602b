//! Finds the ids of a source, and the words at which each one stands.

use std::collections::{HashMap, HashSet};

use ego_tree::iter::Edge;
use scraper::{Node, node::Element};

use crate::content::convert::{
    parse::{ParsedFrom, Source},
    read::role::ends_line,
};

/// A heading, or the text between two edges of blocks.
#[derive(Default)]
pub(super) struct Passage {
    pub(super) text: String,
    /// For a heading, its text without links into the page, which may be permalinks.
    pub(super) heading: Option<String>,
}

pub(super) struct Target {
    pub(super) id: String,
    pub(super) passage: usize,
    /// Where in the passage's text it stands, in bytes.
    pub(super) offset: usize,
}

#[derive(Default)]
pub(super) struct Targets {
    pub(super) passages: Vec<Passage>,
    /// Without repeats: the first of a name counts.
    pub(super) ids: Vec<Target>,
}

impl Targets {
    pub(super) fn of(source: &Source) -> Self {
        let (mut found, mut passage) = (Self::default(), Passage::default());
        // Ids that belong to whatever words come next.
        let mut waiting = Vec::new();
        let (mut in_page_link, mut is_unseen) = (false, false);
        for edge in source.tree.tree.root().traverse() {
            let (Edge::Open(node) | Edge::Close(node)) = edge;
            let opens = matches!(edge, Edge::Open(_));
            match node.value() {
                Node::Text(text) if opens && !is_unseen => {
                    if !text.trim().is_empty() {
                        found.settle(&mut waiting, &passage);
                    }
                    passage.text += &text.replace('\n', " ");
                    if let Some(unlinked) = passage.heading.as_mut().filter(|_| !in_page_link) {
                        unlinked.push_str(text);
                    }
                }
                Node::Element(element) => {
                    match element.name() {
                        "h1" | "h2" | "h3" | "h4" | "h5" | "h6" => {
                            if !opens && !passage.text.trim().is_empty() {
                                found.settle(&mut waiting, &passage);
                            }
                            found.passages.push(std::mem::take(&mut passage));
                            passage.heading = opens.then(String::new);
                        }
                        "a" => {
                            let href = element.attr("href").unwrap_or_default();
                            in_page_link = opens && href.starts_with('#');
                        }
                        "br" => passage.text.push('\n'),
                        "script" | "style" | "title" => is_unseen = opens,
                        name if (name == "img" || ends_line(node)) && passage.heading.is_none() => {
                            found.passages.push(std::mem::take(&mut passage));
                        }
                        _ => {}
                    }
                    if opens {
                        waiting.extend(names(element));
                    }
                }
                _ => {}
            }
        }
        found.passages.push(passage);
        if source.parsed_from == ParsedFrom::Markdown {
            found.add_github_ids();
        }
        let mut seen = HashSet::new();
        found.ids.retain(|target| seen.insert(target.id.clone()));
        found
    }

    fn settle(&mut self, waiting: &mut Vec<&str>, current: &Passage) {
        let (passage, offset) = (self.passages.len(), current.text.len());
        self.ids.extend(waiting.drain(..).map(|id| Target { id: id.to_owned(), passage, offset }));
    }

    /// GitHub drops punctuation, puts a hyphen for each space, and numbers repeats from 1.
    fn add_github_ids(&mut self) {
        let mut repeats = HashMap::<_, usize>::new();
        let headings = self.passages.iter().enumerate().filter(|(_, it)| it.heading.is_some());
        for (passage, heading) in headings {
            let base = comrak::Anchorizer::new().anchorize(heading.text.trim());
            let count = repeats.entry(base.clone()).or_default();
            let id = if *count == 0 { base } else { format!("{base}-{count}") };
            *count += 1;
            self.ids.extend((!id.is_empty()).then_some(Target { id, passage, offset: 0 }));
        }
    }
}

fn names(element: &Element) -> impl Iterator<Item = &str> {
    let name = element.attr("name").filter(|_| element.name() == "a");
    element.attr("id").into_iter().chain(name).filter(|id| !id.is_empty())
}
