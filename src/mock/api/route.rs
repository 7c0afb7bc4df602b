//! How an endpoint is declared.

use serde_json::Map;

use crate::mock::{
    state::{Environment, Project},
    wire::{ApiError, Request, Result, Shape, shape::Pointer},
};

/// The most that one bulk operation may name.
const MAX_BATCH: usize = 200;

#[derive(Clone, Copy)]
pub(super) struct Route {
    /// The method and the path, with `*` for an id.
    pattern: &'static str,
    handler: Handler,
    body: Body,
    /// Attributes that the body must have although its shape, shared with an update, does not say so.
    needs: &'static [&'static str],
    pub(super) scope: Scope,
    pub(super) timing: Timing,
}

#[derive(Clone, Copy)]
enum Handler {
    Project(fn(&mut Project, &Request) -> Result),
    Environment(fn(&mut Environment, &Request) -> Result),
}

/// The shape of the body's `data`.
#[derive(Clone, Copy)]
enum Body {
    Ignored,
    Optional(Shape),
    Required(Shape),
}

/// What a route touches, which decides when it is refused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    /// Nothing that needs the addressed environment to exist.
    Anywhere,
    Project,
    /// An environment, without changing what it holds.
    Staging,
    Content,
    Schema,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Timing {
    Direct,
    Job,
    /// The handler starts its own job.
    Own,
}

impl Route {
    const fn new(pattern: &'static str, handler: Handler, scope: Scope) -> Self {
        Self { pattern, handler, body: Body::Ignored, needs: &[], scope, timing: Timing::Direct }
    }

    pub(super) const fn project(
        pattern: &'static str,
        handler: fn(&mut Project, &Request) -> Result,
    ) -> Self {
        Self::new(pattern, Handler::Project(handler), Scope::Project)
    }

    pub(super) const fn content(
        pattern: &'static str,
        handler: fn(&mut Environment, &Request) -> Result,
    ) -> Self {
        Self::new(pattern, Handler::Environment(handler), Scope::Content)
    }

    pub(super) const fn schema(
        pattern: &'static str,
        handler: fn(&mut Environment, &Request) -> Result,
    ) -> Self {
        Self::new(pattern, Handler::Environment(handler), Scope::Schema)
    }

    pub(super) const fn scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    pub(super) const fn body(self, data: Shape) -> Self {
        Self { body: Body::Required(data), ..self }
    }

    pub(super) const fn optional_body(self, data: Shape) -> Self {
        Self { body: Body::Optional(data), ..self }
    }

    pub(super) const fn needing(self, needs: &'static [&'static str]) -> Self {
        Self { needs, ..self }
    }

    pub(super) const fn job(self) -> Self {
        Self { timing: Timing::Job, ..self }
    }

    pub(super) const fn own_job(self) -> Self {
        Self { timing: Timing::Own, ..self }
    }

    pub(super) fn changes_data(&self) -> bool {
        matches!(self.scope, Scope::Content | Scope::Schema)
    }

    pub(super) fn matches(&self, request: &Request) -> bool {
        let Some(path) =
            self.pattern.strip_prefix(&request.method).and_then(|rest| rest.strip_prefix(" /"))
        else {
            return false;
        };
        let mut segments = request.path.iter();
        let fits =
            |expected| segments.next().is_some_and(|actual| expected == "*" || actual == expected);
        path.split('/').all(fits) && segments.next().is_none()
    }

    pub(super) fn check_body(&self, request: &Request) -> Result<()> {
        let is_empty = request.body.as_object().map_or(request.body.is_null(), Map::is_empty);
        let data = match self.body {
            Body::Ignored => return Ok(()),
            Body::Optional(_) if is_empty => return Ok(()),
            Body::Optional(data) | Body::Required(data) => data,
        };
        let mut faults = Shape::Object(&[("data", Shape::Any)]).faults(&request.body);
        if faults.is_empty() {
            data.check(request.data(), &Pointer::Key(&Pointer::Root, "data"), &mut faults);
        }
        let missing = self.needs.iter().filter(|name| request.attributes().get(name).is_none());
        faults.extend(missing.map(|name| format!("#/data/attributes: {name:?} wasn't supplied")));
        if !faults.is_empty() {
            Err(ApiError::invalid_format(&faults))
        } else if request.batch("items").chain(request.batch("uploads")).count() > MAX_BATCH {
            Err(ApiError::refused("TOO_MANY_OPERATIONS").with("limit", MAX_BATCH))
        } else {
            Ok(())
        }
    }

    pub(super) fn handle(&self, project: &mut Project, request: &Request) -> Result {
        match self.handler {
            Handler::Project(handle) => handle(project, request),
            Handler::Environment(handle) => {
                handle(project.environment(&request.environment)?, request)
            }
        }
    }
}
