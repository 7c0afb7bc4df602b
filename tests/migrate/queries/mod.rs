//! `runner queries` on small sites, with a schema dump and no project.

use crate::support::*;

const PICTURES: &str = "images = { block = \"picture\", field = \"file\" }\n";
const SECTIONS: &str = "[[convert]]\nmodel = \"page\"\nfield = \"sections\"\n\
                        [convert.blocks]\nprose = { as = \"markdown\", field = \"text\" }\n";

struct Site(Folder);

impl Site {
    async fn new(migration: &str, files: &[(&str, &str)]) -> Self {
        let folder = Folder::new("").await;
        folder.write("schema.graphql", include_str!("schema.graphql"));
        folder.write("migrations/1_convert.toml", migration);
        files.iter().for_each(|(name, text)| folder.write(name, text));
        Self(folder)
    }

    async fn run(&self, flags: &str) -> Run {
        let mut command = self.0.bare(&format!("queries --schema schema.graphql --json {flags} ."));
        self.0.finish(&mut command).await
    }

    /// Each of the `list` as `file:line:column`, with its fix if it has one.
    async fn places(&self, list: &str) -> Vec<String> {
        let place = |it: &Value| {
            let fix = it["fix"].as_str().map(|fix| format!(" {fix}")).unwrap_or_default();
            format!("{}:{}:{}{fix}", it["file"].as_str().unwrap(), it["line"], it["column"])
        };
        self.run("").await.json()[list].as_array().unwrap().iter().map(place).collect()
    }

    /// The file after `--write`, which must leave nothing for a second one to do.
    async fn rewritten(&self, name: &str) -> String {
        self.run("--write").await.exits(0);
        let once = self.0.read(name);
        assert_eq!(self.run("--write").await.exits(0).json()["rewritten"], json!([]));
        assert_eq!(self.0.read(name), once);
        once
    }
}

#[tokio::test]
async fn selections_are_found_by_their_type_in_every_kind_of_file() {
    let files = [
        ("a.graphql", "{ author { body story { value } }\n  post { nope text: body ...Far } }"),
        (
            "b.vue",
            "<p>It's `here`</p>\n<script>const far = gql`\n  fragment Far on PostRecord { body }`</script>",
        ),
        (
            "c.ts",
            "const bare = `... on PostRecord { body }`;\nconst fields = `title body`;\nrun(`query { post(filter: ${f}) { ${fields} } }`);",
        ),
        (
            "d.js",
            "// run(`{ post { body } }`)\nshop(`{ products { body } }`); css`{ color: #fff; }`; show(post.text)",
        ),
        ("dist/e.js", "`{ post { body } }`"),
        ("node_modules/f.js", "`{ post { body } }`"),
        (".gitignore", "dist\n"),
    ];
    let story = BODY.replace("post", "author").replace("body", "story");
    let site = Site::new(&format!("{BODY}{story}"), &files).await;

    let found = ["a.graphql:2:15", "b.vue:3:32", "c.ts:1:35", "c.ts:2:23"];
    assert_eq!(site.places("breaks").await, found.map(|place| format!("{place} automatic")));
    let answer = site.run("").await.exits(3).json();
    assert_eq!(answer["breaks"][0]["field"], "post.body");
    assert!(answer["uses"][0]["code"].as_str().unwrap().ends_with("show(post.text)"));
}

#[tokio::test]
async fn utf16_source_is_left_to_the_user_and_a_legacy_code_page_is_refused() {
    let site = Site::new(BODY, &[]).await;
    let marked = "\u{feff}{ post {\nbody } }".encode_utf16().flat_map(u16::to_le_bytes);
    site.0.write("q.graphql", marked.collect::<Vec<_>>());
    assert_eq!(site.places("breaks").await, ["q.graphql:2:1 manual"]);

    site.0.write("q.graphql", b"# Citt\xe0\n{ post { body } }");
    site.run("--write").await.exits(2).says("q.graphql is not valid UTF-8 text at line 1");
}

#[tokio::test]
async fn text_gets_its_selection_and_keeps_all_else() {
    let query = "\u{feff}query {\r\n\tpost { # é\r\n\t\thtml: body(markdown: true, locale: it) @include(if: true) # why\r\n\
                 \t\t_allBodyLocales(markdown: true) { locale value }\r\n\t}\r\n}\r\n";
    let site = Site::new(&format!("{BODY}{PICTURES}"), &[("q.gql", query)]).await;

    let (id, picture) =
        ("... on RecordInterface { id __typename }", "file { url alt title width height }");
    let wanted = format!(
        "\u{feff}query {{\n\tpost {{ # é\n\t\thtml: body(locale: it) @include(if: true) {{\n\t\t\tvalue\n\t\t\tblocks {{\n\
         \t\t\t\t{id}\n\t\t\t\t... on PictureRecord {{\n\t\t\t\t\t{picture}\n\t\t\t\t}}\n\t\t\t}}\n\t\t}} # why\n\
         \t\t_allBodyLocales {{ locale value {{ value blocks {{ {id} ... on PictureRecord {{ {picture} }} }} }} }}\n\t}}\n}}\n"
    );
    assert_eq!(site.rewritten("q.gql").await, wanted.replace('\n', "\r\n"));
}

#[tokio::test]
async fn blocks_move_without_the_flattened_ones_and_their_fragments() {
    let query = "\
{
  page {
    sections {
      ...Prose
      # kept
      ... on NoteRecord {
        text(markdown: true)
      }
      ...Any
    }
  }
}

fragment Prose on ProseRecord { text }

fragment Any on PageModelSectionsField {
  ... on ProseRecord { id }
  ... on QuoteRecord { source }
}
";
    let note = "[[convert]]\nmodel = \"note\"\nfield = \"text\"\n";
    let site = Site::new(&format!("{SECTIONS}{note}"), &[("q.graphql", query)]).await;

    let wanted = "\
{
  page {
    sections {
      value
      blocks {
        ... on RecordInterface { id __typename }
        # kept
        ... on NoteRecord {
          text { value }
        }
        ...Any
      }
    }
  }
}

fragment Any on PageModelSectionsBlocksField {
  ... on QuoteRecord { source }
}
";
    assert_eq!(site.rewritten("q.graphql").await, wanted);
}

#[tokio::test]
async fn fields_of_the_only_block_get_a_type_condition_once_it_has_company() {
    let notes = format!("[[convert]]\nmodel = \"page\"\nfield = \"notes\"\n{PICTURES}");
    let site = Site::new(&notes, &[("q.graphql", "{ page { notes { tone } } }")]).await;

    let wanted = "{ page { notes { value blocks { ... on RecordInterface { id __typename } \
                  ... on PictureRecord { file { url alt title width height } } ... on NoteRecord { tone } } } } }";
    assert_eq!(site.rewritten("q.graphql").await, wanted);
}

#[tokio::test]
async fn fragment_that_is_no_longer_spread_is_no_longer_taken_in() {
    let code = "\
const Prose = graphql(`fragment Prose on ProseRecord { text }`);
const Quote = graphql(`fragment Quote on QuoteRecord { source }`);
const bare = `... on ProseRecord { id }`;
graphql(`{ page { sections { ...Prose ...Quote } } }`, [Prose, Quote]);
gql`{ page { sections { ${bare} ...Quote ...Prose } } } ${Prose} ${Quote}`;
";
    let site = Site::new(SECTIONS, &[("q.ts", code)]).await;

    let query = "{ page { sections { value blocks { ... on RecordInterface { id __typename } ...Quote } } } }";
    let wanted = format!("graphql(`{query}`, [Quote]);\ngql`{query} ${{Quote}}`;\n");
    let rewritten = site.rewritten("q.ts").await;
    assert_eq!(&rewritten[code.find("graphql(`{").unwrap()..], wanted);
}

#[tokio::test]
async fn added_field_gets_an_alias_where_its_name_has_another_shape() {
    let notes = "[[convert]]\nmodel = \"page\"\nfield = \"notes\"\n";
    let migration = format!("{notes}images = {{ block = \"picture\", field = \"tone\" }}\n");
    let site = Site::new(&migration, &[("q.graphql", "{ page { notes { tone } } }")]).await;

    assert!(site.rewritten("q.graphql").await.contains("{ pictureTone: tone { url"));
}

#[tokio::test]
async fn field_of_a_block_and_a_hole_within_a_hole_are_not_taken_for_mended() {
    let code = "const prose = `... on ProseRecord { id }`, other = 1;\nconst all = `... on QuoteRecord { id } ${prose}`;\n\
                run(`{ page { sections { ${all} } notes { links { id } } } }`)";
    let notes = "[[convert]]\nmodel = \"page\"\nfield = \"notes\"\n";
    let site = Site::new(&format!("{SECTIONS}{notes}"), &[("q.js", code)]).await;

    assert_eq!(site.places("breaks").await, ["q.js:3:15 manual", "q.js:3:35 automatic"]);
}

#[tokio::test]
async fn filter_variable_and_temporary_name_are_mended() {
    let query = "query($f: TextFilter) { post(filter: { OR: [{ body: $f }] }) { structuredTextBody { value } } }";
    let site = Site::new(BODY, &[("q.graphql", query)]).await;

    let wanted =
        query.replace(": TextFilter", ": StructuredTextFilter").replace("Body {", "Body: body {");
    assert_eq!(site.rewritten("q.graphql").await, wanted);
}

#[tokio::test]
async fn break_with_no_one_right_answer_is_left_for_a_person() {
    let files = [
        (
            "clash.graphql",
            "{ page { sections { ... on NoteRecord { text } ... on QuoteRecord { text } } } }",
        ),
        ("variable.graphql", "query($html: Boolean) { page { notes { text(markdown: $html) } } }"),
    ];
    let site = Site::new("[[convert]]\nmodel = \"note\"\nfield = \"text\"\n", &files).await;

    site.run("--write").await.exits(3);

    assert_eq!(
        site.places("breaks").await,
        ["clash.graphql:1:41 manual", "variable.graphql:1:40 manual"]
    );
    assert!(files.iter().all(|(name, text)| site.0.read(name) == *text));
}

#[tokio::test]
async fn changes_of_meaning_and_unreadable_queries_are_warnings() {
    let query = "{\nallPosts { id }\nb: allPosts(orderBy: _updatedAt_DESC) { id }\n\
                 c: allPosts(orderBy: _firstPublishedAt_DESC) { id }\npost(filter: { body: { matches: \"<b>\" } }) {\n_updatedAt } }";
    let files = [
        ("a.graphql", query),
        ("b.js", "graphql`query { allDatoCmsPost { nodes { body } } }`"),
        ("c.js", "gql`query { author { id `"),
        ("d.js", "run(`{ post(filter: $f) { ${fields()} } }`)"),
    ];
    let site = Site::new(BODY, &files).await;

    site.run("").await.exits(0);
    let places = site.places("warnings").await;
    let lines = Vec::from_iter(places.iter().map(|it| it.rsplit_once(':').unwrap().0));
    assert_eq!(
        lines,
        ["a.graphql:2", "a.graphql:3", "a.graphql:5", "a.graphql:6", "b.js:1", "c.js:1", "d.js:1"]
    );
}

#[tokio::test]
async fn cut_source_never_panics_and_a_wrong_schema_is_refused() {
    let code = "const é = gql`query($a: TextFilter) { page { sections { ${x(`é${y}`)} ...P } }\n\
                post(filter: { body: $a }) { body(markdown: ${m}) } } fragment P on ProseRecord { ...P }`;";
    let site = Site::new(&format!("{SECTIONS}{BODY}"), &[]).await;
    for (at, letter) in code.char_indices() {
        site.0.write(&format!("cut{at}.js"), format!("{}`", &code[..at]));
        site.0
            .write(&format!("gap{at}.js"), [&code[..at], &code[at + letter.len_utf8()..]].concat());
    }

    site.run("--write").await.exits(3);

    site.0.write("schema.graphql", "{ \"data\": {} }");
    site.run("").await.exits(2).says("SDL");
}
