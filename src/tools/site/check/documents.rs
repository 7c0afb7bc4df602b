//! Validates each operation and fragment of a site, with the fragments that it spreads.
//!
//! What a client or the site's code settles before a query is sent is taken out first: directives
//! that the server does not know, and holes. Nodes keep their places, whichever file they are from.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use apollo_compiler::{
    Name, Node,
    ast::{
        self, Definition, DirectiveList, Field, FragmentDefinition, FragmentSpread,
        OperationDefinition, OperationType, Selection,
    },
    diagnostic::ToCliReport,
    name,
    parser::SourceSpan,
    validation::{DiagnosticData, Valid},
};

use super::converted::Converted;
use crate::{
    support::words::clipped,
    tools::site::{
        finding::{Break, Findings, Fix, Warning},
        sources::{Document, Site, range},
        types::Types,
    },
};

/// How many holes of one operation are filled. Literals may name each other without end.
const MOST_FILLINGS: usize = 200;
const LONGEST_MESSAGE: usize = 300;

pub(super) fn validate(
    site: &Site,
    types: &Types,
    converted: &[Converted<'_>],
    findings: &mut Findings,
) {
    let by_source =
        site.documents.iter().flat_map(|it| it.ast.sources.keys().map(move |id| (*id, it)));
    let by_source: HashMap<_, _> = by_source.collect();
    // A fragment is validated with each operation that spreads it, and reported once.
    let mut breaks = BTreeMap::new();
    for document in site.documents.iter().filter(|it| !it.has_syntax_errors) {
        for definition in definitions(document) {
            let mut request = Request::new(site, types, converted, &mut findings.warnings);
            for error in request.errors(document, definition) {
                let span = error.location();
                // What we added ourselves has no place.
                let Some((span, holder)) =
                    span.and_then(|it| Some((it, by_source.get(&it.file_id())?)))
                else {
                    continue;
                };
                let message = error.unstable_compat_message().unwrap_or_else(|| error.to_string());
                let is_of_shapes = error.unstable_error_name() == Some("ConflictingFieldType");
                let field = if is_of_shapes {
                    request.field_typed_in(&message)
                } else {
                    request.field_at(span)
                };
                let message = clipped(&message, LONGEST_MESSAGE);
                if is_of_shapes && field.is_none() {
                    // Sites in production have such conflicts, and no conversion made this one.
                    request.warn(
                        holder,
                        span.offset(),
                        format!("a strict validator refuses this: {error}"),
                    );
                    continue;
                }
                let (place, field) =
                    (site.place(holder, span.offset()), field.unwrap_or_default().to_owned());
                let found = Break { place: place.clone(), field, fix: Fix::Manual, message };
                breaks.entry(place).or_insert(found);
            }
        }
    }
    findings.breaks.extend(breaks.into_values());
}

/// Of bare selections only those on a type stand alone. The others are validated in their hole.
fn definitions(document: &Document) -> Vec<Definition> {
    if !document.is_bare {
        return document.ast.definitions.clone();
    }
    let typed = document.selections().filter_map(|selection| {
        let inline = selection.as_inline_fragment()?;
        Some(Definition::FragmentDefinition(inline.same_location(FragmentDefinition {
            name: name!("BareSelections"),
            type_condition: inline.type_condition.clone()?,
            directives: DirectiveList::new(),
            selection_set: inline.selection_set.clone(),
        })))
    });
    typed.collect()
}

/// One operation, as the site would send it.
struct Request<'a> {
    site: &'a Site,
    types: &'a Types,
    converted: &'a [Converted<'a>],
    warnings: &'a mut Vec<Warning>,
    spread: BTreeSet<Name>,
    /// Fragments that are spread, and not yet part of the request.
    waiting: Vec<(&'a Document, Node<FragmentDefinition>)>,
    fillings: usize,
    /// Whether anything that may define or use a variable, or be an argument, is unknown.
    has_gaps: bool,
    /// Where converted fields are selected, inner ones first.
    selected: Vec<(SourceSpan, &'a str)>,
}

impl<'a> Request<'a> {
    fn new(
        site: &'a Site,
        types: &'a Types,
        converted: &'a [Converted<'a>],
        warnings: &'a mut Vec<Warning>,
    ) -> Self {
        let (spread, waiting, selected) = Default::default();
        Self {
            site,
            types,
            converted,
            warnings,
            spread,
            waiting,
            fillings: 0,
            has_gaps: false,
            selected,
        }
    }

    fn errors(&mut self, from: &'a Document, definition: Definition) -> Vec<DiagnosticData> {
        let Some(operation) = self.operation(from, definition) else { return Vec::new() };
        let mut request = ast::Document::new();
        request.definitions.push(Definition::OperationDefinition(operation));
        while let Some((from, mut node)) = self.waiting.pop() {
            let fragment = node.make_mut();
            self.has_gaps |= !from.holes.is_empty();
            self.keep_known(&mut fragment.directives);
            self.settle(from, &fragment.type_condition, &mut fragment.selection_set);
            if !is_hole(&fragment.type_condition) {
                request.definitions.push(Definition::FragmentDefinition(node));
            }
        }
        let schema = Valid::assume_valid_ref(&self.types.0);
        let Err(invalid) = request.to_executable_validate(schema) else { return Vec::new() };

        let errors = invalid.errors.iter().map(|it| it.error).filter(|it| self.is_certain(it));
        let mut errors = Vec::from_iter(errors);
        // A selection in error may be dropped, and with it the use of its variables.
        let is_unused = |it: &&DiagnosticData| it.unstable_error_name() == Some("UnusedVariable");
        if !errors.iter().all(is_unused) {
            errors.retain(|it| !is_unused(it));
        }
        errors.into_iter().cloned().collect()
    }

    fn is_certain(&self, error: &DiagnosticData) -> bool {
        match error.unstable_error_name().unwrap_or_default() {
            // These follow from another error, or have had a warning.
            "UndefinedFragment" | "UnusedFragment" => false,
            "UndefinedVariable" | "UnusedVariable" | "RequiredArgument" => !self.has_gaps,
            _ => true,
        }
    }

    /// The operation to validate `definition` in, unless it is for another API.
    fn operation(
        &mut self,
        from: &'a Document,
        definition: Definition,
    ) -> Option<Node<OperationDefinition>> {
        let root = self.types.root();
        match definition {
            Definition::OperationDefinition(mut node) if node.operation_type.is_query() => {
                if !self.has_our_roots(&node.selection_set) {
                    let message = "not checked: this environment has none of its root fields, so \
                                   it is taken for a query to another API";
                    self.warn(from, range(&node).start, message.to_owned());
                    return None;
                }
                let operation = node.make_mut();
                self.has_gaps = !from.holes.is_empty();
                self.keep_known(&mut operation.directives);
                operation.variables.retain(|it| !is_hole(&it.name) && !has_hole(it));
                for variable in &mut operation.variables {
                    self.keep_known(&mut variable.make_mut().directives);
                }
                self.settle(from, root, &mut operation.selection_set);
                Some(node)
            }
            Definition::FragmentDefinition(fragment) if self.is_ours(&fragment) => {
                // The validator looks into a fragment only where it is spread.
                let fragment_name = fragment.name.clone();
                self.spread.insert(fragment_name.clone());
                self.waiting.push((from, fragment));
                self.has_gaps = true;
                let spread = FragmentSpread { fragment_name, directives: DirectiveList::new() };
                Some(Node::new(OperationDefinition {
                    operation_type: OperationType::Query,
                    name: None,
                    variables: Vec::new(),
                    directives: DirectiveList::new(),
                    selection_set: vec![Selection::FragmentSpread(Node::new(spread))],
                }))
            }
            _ => None,
        }
    }

    /// A type that is named like a model's counts as ours even if it is gone.
    fn is_ours(&self, fragment: &FragmentDefinition) -> bool {
        match fragment.type_condition.as_str() {
            root if root == self.types.root() => self.has_our_roots(&fragment.selection_set),
            name => name.ends_with("Record") || (name.contains("Model") && name.ends_with("Field")),
        }
    }

    /// Whether any root field is the schema's, with its arguments. Holes and spreads may be.
    fn has_our_roots(&self, selections: &[Selection]) -> bool {
        let fields = selections.iter().filter_map(Selection::as_field);
        let mut fields =
            fields.filter(|it| !is_hole(&it.name) && it.name != "__typename").peekable();
        let is_ours = |field: &Node<Field>| {
            self.types.field(self.types.root(), &field.name).is_some_and(|known| {
                let mut names = field.arguments.iter().map(|it| &it.name);
                names.all(|name| is_hole(name) || known.argument_by_name(name).is_some())
            })
        };
        if fields.peek().is_some() {
            return fields.any(is_ours);
        }
        let spreads = selections.iter().filter_map(Selection::as_fragment_spread);
        let mut spreads = spreads.map(|it| it.fragment_name.as_str()).peekable();
        let documents = || self.site.documents.iter().flat_map(Document::fragments);
        spreads.peek().is_none()
            || spreads.any(|name| {
                let fields =
                    documents().filter(|it| it.name == name).flat_map(|it| &it.selection_set);
                fields.filter_map(Selection::as_field).any(is_ours)
            })
    }

    /// Makes `selections`, which are on the type `parent`, what the server would be sent.
    fn settle(&mut self, from: &'a Document, parent: &str, selections: &mut Vec<Selection>) {
        if selections.is_empty() {
            return;
        }
        for mut selection in std::mem::take(selections) {
            if let Some(hole) = from.hole(&selection) {
                let filling = self.site.filling(hole, from);
                if let Some(bare) = filling.filter(|it| it.is_bare && !it.has_syntax_errors)
                    && self.fillings < MOST_FILLINGS
                {
                    self.fillings += 1;
                    let mut filled = bare.selections().cloned().collect();
                    self.settle(bare, parent, &mut filled);
                    selections.extend(filled);
                }
            } else if self.settle_one(from, parent, &mut selection) {
                selections.push(selection);
            }
        }
        // A list that holes or errors leave empty must not pass for a missing one.
        selections.push(Selection::Field(Node::new(Field {
            alias: None,
            name: name!("__typename"),
            arguments: Vec::new(),
            directives: DirectiveList::new(),
            selection_set: Vec::new(),
        })));
    }

    /// Whether enough is known of `selection` to keep it.
    fn settle_one(&mut self, from: &'a Document, parent: &str, selection: &mut Selection) -> bool {
        match selection {
            Selection::Field(node) => {
                let (span, field) = (node.location(), node.make_mut());
                field.arguments.retain(|it| !is_hole(&it.name) && !has_hole(&it.value));
                self.keep_known(&mut field.directives);
                let inner = self.types.field_type(parent, &field.name).unwrap_or_default();
                self.settle(from, inner, &mut field.selection_set);
                let is_it =
                    |it: &&Converted<'_>| it.record == parent && it.field.name == field.name;
                let converted = self.converted.iter().find(is_it);
                self.selected.extend(span.zip(converted.map(|it| it.name.as_str())));
                !is_hole(&field.name) && !field.alias.as_ref().is_some_and(|it| is_hole(it))
            }
            Selection::InlineFragment(node) => {
                let inline = node.make_mut();
                self.keep_known(&mut inline.directives);
                let on = inline.type_condition.as_deref().unwrap_or(parent);
                self.settle(from, on, &mut inline.selection_set);
                !is_hole(on)
            }
            Selection::FragmentSpread(node) => {
                self.keep_known(&mut node.make_mut().directives);
                let name = &node.fragment_name;
                match self.site.fragment(name, from) {
                    Some((holder, fragment)) if !holder.has_syntax_errors => {
                        if self.spread.insert(name.clone()) {
                            self.waiting.push((holder, fragment.clone()));
                        }
                        return true;
                    }
                    None if !is_hole(name) => {
                        let message =
                            format!("not checked: no file that was searched defines `{name}`");
                        self.warn(from, range(node).start, message);
                    }
                    _ => {}
                }
                self.has_gaps = true;
                false
            }
        }
    }

    fn keep_known(&mut self, directives: &mut DirectiveList) {
        let known = &self.types.0.directive_definitions;
        directives.retain(|it| {
            let is_kept = known.contains_key(&it.name) && !has_hole(it);
            self.has_gaps |= !is_kept && !it.arguments.is_empty();
            is_kept
        });
    }

    /// The converted field whose selection holds `span`.
    fn field_at(&self, span: SourceSpan) -> Option<&str> {
        let holds = |outer: &SourceSpan| {
            outer.file_id() == span.file_id()
                && (outer.offset()..outer.end_offset()).contains(&span.offset())
        };
        self.selected.iter().find(|(outer, _)| holds(outer)).map(|(_, name)| *name)
    }

    /// The converted field whose type `message` names.
    fn field_typed_in(&self, message: &str) -> Option<&str> {
        let is_named = |it: &&Converted<'_>| {
            let mut words = message.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            words.any(|word| it.field.ty.inner_named_type() == word)
        };
        self.converted.iter().find(is_named).map(|it| it.name.as_str())
    }

    fn warn(&mut self, document: &Document, offset: usize, message: String) {
        self.warnings.push(Warning {
            place: self.site.place(document, offset),
            field: None,
            message,
        });
    }
}

/// Whether `name` is a hole's stand-in, or has one in it.
fn is_hole(name: &str) -> bool {
    name == "_" || has_hole(&name)
}

/// The shortest hole, `${x}`, takes four underscores.
fn has_hole(node: &impl ToString) -> bool {
    node.to_string().contains("____")
}
