//! `--check`: the site's documents against the served schema, and the records read back.

use super::*;

const QUOTE: &str = "[[convert]]\nmodel = \"quote\"\nfield = \"text\"\n";

/// Each entry of the `list` as `file:line`, with its field if it has one.
fn places(answer: &Value, list: &str) -> Vec<String> {
    let place = |it: &Value| {
        let (file, field) =
            (it["file"].as_str().unwrap(), it["field"].as_str().unwrap_or_default());
        format!("{file}:{} {field}", it["line"]).trim().to_owned()
    };
    answer[list].as_array().unwrap().iter().map(place).collect()
}

/// A Structured Text value with one node of the type `kind`, which names `item`.
fn naming(kind: &str, item: &str) -> Value {
    let node = json!({ "type": kind, "item": item });
    let child =
        if kind == "block" { node } else { json!({ "type": "paragraph", "children": [node] }) };
    json!({ "value": { "schema": "dast", "document": { "type": "root", "children": [child] } } })
}

fn with(mut field: Value, list: &str, entry: Value) -> Value {
    field[list] = json!([entry]);
    field
}

fn person(id: usize, english: Value, italian: Value) -> Value {
    let locales =
        json!([{ "locale": "en", "value": english }, { "locale": "it", "value": italian }]);
    json!({ "id": format!("p{id}"), "_allBioLocales": locales })
}

#[tokio::test]
async fn each_error_is_a_break_once_in_the_file_that_holds_it() {
    let site = Site::new(BIO, json!({})).await;
    let files = [
        (
            "a.graphql",
            "query A($l: SiteLocale) { person { ...Far } }\nquery B { person {\n nope ...Far } }",
        ),
        ("b.vue", "<script>\ngql`fragment Far on PersonRecord {\n bio(locale: $l) }`</script>"),
        ("c.ts", "const fields = `id\n bio`;\nrun(`query { person { ${fields} } }`);"),
        ("d.ts", "gql`fragment Unspread on PersonRecord {\n bio { value\n links { id { x } } } }`"),
        (
            "e.ts",
            "gql`fragment Flattened on ProseRecord { id }`;\nconst bare = `... on QuoteRecord { text }`",
        ),
        (
            "f.graphql",
            "query($unused: Boolean) { home { id } }\n{ allPeople(orderBy: bio_ASC) { id } }",
        ),
    ];
    files.iter().for_each(|(name, text)| site.folder.write(&format!("src/{name}"), text));

    let answer = site.run("--check sandbox --json").await.exits(3).json();

    let expected = [
        "src/a.graphql:3",
        "src/b.vue:3 person.bio",
        "src/b.vue:3 person.bio",
        "src/c.ts:2 person.bio",
        "src/d.ts:3 person.bio",
        "src/e.ts:1",
        "src/e.ts:2",
        "src/f.graphql:1",
        "src/f.graphql:2",
    ];
    assert_eq!(places(&answer, "breaks"), expected, "{answer:#}");
    assert_eq!(answer["breaks"][0]["fix"], "manual");
    site.run("--check sandbox")
        .await
        .exits(3)
        .says("src/b.vue:3:2  person.bio: ")
        .says("subfields");
}

#[tokio::test]
async fn client_directives_holes_and_other_apis_are_no_breaks() {
    let site = Site::new(BIO, json!({})).await;
    let code = "
        graphql(`fragment Bio on PersonRecord @_unmask { bio(locale: $locale) { value
          blocks { ... on RecordInterface { id } ... on PictureRecord { url } } } }`);
        run(`query($locale: SiteLocale, $id: ItemId) { person(filter: { OR: [{ id: { eq: $id } }] }) { ...Bio } }`);
        run(`query($used: SiteLocale) { allPeople(first: ${size}, orderBy: ${key}_ASC) { ${fields} }
          home { sections { ... on ${type} { id } ...${name} } } all${model}s { id } } ${more}`);
        run(`query { person { ...Elsewhere } }`);
        shop(`query { products { title } person(handle: 1) { age } }`);
        shop(`mutation { pay { id } } fragment Price on Product { price }`);";
    site.folder.write("src/a.js", code);

    let answer = site.run("--check sandbox --json").await.exits(0).json();

    assert_eq!(places(&answer, "warnings"), ["src/a.js:7", "src/a.js:8"], "{answer:#}");
}

#[tokio::test]
async fn conflict_of_shapes_is_a_break_only_if_a_converted_field_is_in_it() {
    let site = Site::new(QUOTE, json!({})).await;
    let query = "{ person { bio { blocks {
        ... on QuoteRecord { a: id, b: text { value } }
        ... on PictureRecord { a: url
        b: url } } } } }";
    site.folder.write("src/a.graphql", query);

    let answer = site.run("--check sandbox --json").await.exits(3).json();

    assert_eq!(places(&answer, "warnings"), ["src/a.graphql:3"], "{answer:#}");
    assert_eq!(places(&answer, "breaks"), ["src/a.graphql:4 quote.text"]);
}

#[tokio::test]
async fn what_the_environment_lacks_is_said() {
    let blocks = "images = { block = \"picture\", field = \"url\" }\n\
                  tables = { block = \"table_block\", field = \"cells\" }\n\
                  html = { block = \"group\", field = \"html\" }\n";
    let others = [BIO.replace("bio", "name"), BIO.replace("person", "secret")].concat();
    let site = Site::new(&format!("{BIO}{blocks}{others}"), json!({})).await;

    let run = site.run("--check sandbox").await.exits(0).says("4 warnings");

    run.says("the type `TableBlockRecord` is missing")
        .says("does not allow `GroupRecord`")
        .says("`person.name` is not Structured Text here")
        .says("`secret.bio` is not in this environment");
}

#[tokio::test]
async fn every_page_and_locale_is_read_and_its_cache_tags_are_written() {
    let picture = json!({ "__typename": "PictureRecord", "id": "b" });
    let block = with(naming("block", "b"), "blocks", picture);
    let link = with(naming("itemLink", "p0"), "links", json!({ "id": "p0" }));
    let mut people = Vec::from_iter((0..60).map(|id| person(id, block.clone(), link.clone())));
    people.push(person(60, Value::Null, block));
    let site = Site::new(BIO, json!({ "allPeople": people })).await;

    let answer = site.run("--check sandbox --cache-tags tags.txt --json").await.exits(0).json();

    assert_eq!((&answer["values"], &answer["warnings"]), (&json!(121), &json!([])));
    assert_eq!(site.folder.read("tags.txt"), "All\ns0\ns25\ns50\n");
    assert!(site.requests().await.iter().all(|it| it.headers["x-environment"] == "sandbox"));
}

#[tokio::test]
async fn whatever_a_value_names_must_resolve_in_records_singletons_and_blocks() {
    let quote = |text| json!({ "__typename": "QuoteRecord", "id": "q", "text": text });
    let resolved = with(naming("inlineBlock", "here"), "inlineBlocks", json!({ "id": "here" }));
    let holding_a_quote = with(naming("block", "q"), "blocks", quote(naming("block", "b2")));
    let mut people = Vec::from_iter((0..30).map(|id| person(id, Value::Null, Value::Null)));
    people.push(person(30, naming("block", "b1"), naming("inlineItem", "draft")));
    people.push(person(31, naming("itemLink", "gone"), holding_a_quote));
    let items = [quote(resolved), quote(naming("inlineBlock", "b3"))];
    let home = json!({ "id": "h", "sections": [{ "__typename": "GroupRecord", "items": items }] });
    let site =
        Site::new(&format!("{BIO}{QUOTE}"), json!({ "allPeople": people, "home": home })).await;

    let answer = site.run("--check sandbox --json").await.exits(3).json();

    let fields = ["person.bio", "quote.text"].map(|it| format!("migrations/1_convert.toml:1 {it}"));
    assert_eq!(places(&answer, "breaks"), fields);
    let named = |at: usize| answer["breaks"][at]["message"].as_str().unwrap().rsplit(": ").next();
    let in_bio = "block b1 in record p30 (en); inlineItem draft in record p30 (it); \
                  itemLink gone in record p31 (en)";
    assert_eq!(named(0), Some(in_bio));
    assert_eq!(named(1), Some("inlineBlock b3 in record h; block b2 in record p31"));
}
