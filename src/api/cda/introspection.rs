//! An environment's schema, asked for by introspection and printed as SDL.

use std::fmt::{self, Display, Formatter};

use apollo_compiler::Schema;
use serde::Deserialize;
use serde_json::json;

use super::{client::Client, error::Error};
use crate::support::words::clipped;

const QUERY: &str = "query IntrospectionQuery {
  __schema {
    queryType { name }
    types {
      kind
      name
      fields(includeDeprecated: true) { name args { ...InputValue } type { ...TypeRef } }
      inputFields { ...InputValue }
      interfaces { name }
      enumValues(includeDeprecated: true) { name }
      possibleTypes { name }
    }
  }
}
fragment InputValue on __InputValue { name type { ...TypeRef } defaultValue }
fragment TypeRef on __Type {
  kind name ofType { kind name ofType { kind name ofType { kind name ofType {
    kind name ofType { kind name ofType { kind name ofType { kind name } } }
  } } } }
}";

/// Every schema has them, and SDL may not define them again.
const BUILT_IN: [&str; 5] = ["Boolean", "Float", "ID", "Int", "String"];

#[derive(Deserialize)]
struct Data {
    #[serde(rename = "__schema")]
    schema: Introspection,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Introspection {
    query_type: Named,
    types: Vec<Type>,
}

#[derive(Deserialize)]
struct Named {
    name: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Type {
    kind: Kind,
    name: String,
    fields: Option<Vec<Field>>,
    input_fields: Option<Vec<Field>>,
    interfaces: Option<Vec<Named>>,
    enum_values: Option<Vec<Named>>,
    possible_types: Option<Vec<Named>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum Kind {
    Scalar,
    Object,
    Interface,
    Union,
    Enum,
    InputObject,
}

/// A field, which may have arguments; or an argument or input field, which may have a default.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Field {
    name: String,
    args: Option<Vec<Field>>,
    r#type: TypeRef,
    /// In GraphQL's own notation.
    default_value: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct TypeRef {
    kind: String,
    name: Option<String>,
    of_type: Option<Box<TypeRef>>,
}

impl Client {
    /// The types that this token sees.
    pub(crate) async fn schema(&mut self) -> Result<Schema, Error> {
        let Data { schema } = self.query(QUERY, json!({})).await?;
        Schema::parse(schema.to_string(), "introspection").map_err(|invalid| {
            let first = invalid.errors.iter().next().map(|it| clipped(&it.error.to_string(), 200));
            Error::Unreadable(format!("its schema is not valid: {}", first.unwrap_or_default()))
        })
    }
}

impl Display for Introspection {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "schema {{ query: {} }}", self.query_type)?;
        let is_own = |it: &&Type| !it.name.starts_with("__") && !BUILT_IN.contains(&&*it.name);
        self.types.iter().filter(is_own).try_for_each(|it| writeln!(f, "{it}"))
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        const BODY: [&str; 3] = [" {\n  ", "\n  ", "\n}"];
        let keyword = match self.kind {
            Kind::Scalar => "scalar",
            Kind::Object => "type",
            Kind::Interface => "interface",
            Kind::Union => "union",
            Kind::Enum => "enum",
            Kind::InputObject => "input",
        };
        write!(f, "{keyword} {}", self.name)?;
        match self.kind {
            Kind::Scalar => Ok(()),
            Kind::Object | Kind::Interface => {
                list(f, [" implements ", " & ", ""], self.interfaces.as_deref())?;
                list(f, BODY, self.fields.as_deref())
            }
            Kind::Union => list(f, [" = ", " | ", ""], self.possible_types.as_deref()),
            Kind::Enum => list(f, BODY, self.enum_values.as_deref()),
            Kind::InputObject => list(f, BODY, self.input_fields.as_deref()),
        }
    }
}

impl Display for Field {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        list(f, ["(", ", ", ")"], self.args.as_deref())?;
        write!(f, ": {}", self.r#type)?;
        self.default_value.iter().try_for_each(|value| write!(f, " = {value}"))
    }
}

impl Display for TypeRef {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match (&*self.kind, &self.of_type) {
            ("NON_NULL", Some(inner)) => write!(f, "{inner}!"),
            ("LIST", Some(inner)) => write!(f, "[{inner}]"),
            _ => f.write_str(self.name.as_deref().unwrap_or_default()),
        }
    }
}

impl Display for Named {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// Writes nothing for no `items`, since SDL has no empty lists.
fn list(
    f: &mut Formatter<'_>,
    [open, between, close]: [&str; 3],
    items: Option<&[impl Display]>,
) -> fmt::Result {
    let Some([first, rest @ ..]) = items else { return Ok(()) };
    write!(f, "{open}{first}")?;
    rest.iter().try_for_each(|item| write!(f, "{between}{item}"))?;
    f.write_str(close)
}
