// Migrates a sample, queries it with the components' fragments, and renders it in each framework.
// One Astro build compiles all four. No page is opened, so no address in one is fetched.

import assert from "node:assert/strict";
import { readFile, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";

import { buildSchema, execute, parse, validate } from "graphql";
import { parseFragment } from "parse5";

import { PIXEL, officialClient, run, runnerBin, scratchDir, startMock } from "./support.mjs";

/** @typedef {import("parse5").DefaultTreeAdapterMap["node"]} HtmlNode */
/** @typedef {ReturnType<typeof officialClient>} Client */

const MODULES = fileURLToPath(new URL("node_modules", import.meta.url));
const EXTENSIONS = { react: "tsx", astro: "astro", vue: "vue", svelte: "svelte" };
const IMAGE = `data:image/png;base64,${PIXEL.toString("base64")}`;

// `content` is JSON in one block and text in another, which GraphQL refuses without aliases.
const MIGRATION = `
[[convert]]
model = "blog_post"
field = "main_text"
anchors = "rewrite"
images = { block = "image_block", field = "image", caption = "caption", link = "link_url" }
tables = { block = "table_block", field = "content" }
embeds = { block = "embed_block", field = "url", caption = "caption" }
html = { block = "html_block", field = "content" }
links = [{ url = "/blog/{slug}", model = "blog_post" }]
rules = [{ select = "div.note", block = "note_block", fields = { words = "" } }]

[[convert]]
model = "blog_post"
field = "teaser"
`;

const HEADINGS = [
  "Fares &amp; times",
  "Fares, times!",
  "Fares times 2",
  "Step 2: Ca<em>fé</em> ΟΔΟΣ",
  "İstanbul हिन्दी 時刻表 ½",
  "???",
  'See <a href="/blog/tides">the tides</a>',
];

/** @param {string} host The mock's address. */
const source = (host) => `
<ul>${HEADINGS.map((_, n) => `<li><a href="#old${n}">Jump${n}</a></li>`).join("")}</ul>
${HEADINGS.map((text, n) => `<h${2 + (n % 3)} id="old${n}">${text}</h${2 + (n % 3)}>`).join("")}
<p>The <strong>har<em>bour</em></strong>master <u>opens</u> <s>late</s> <mark>early</mark>,<br>
  says <a href="${host}/port?a=1&amp;b=2">the port</a>. Read <a href="/blog/tides">about tides</a>.
  Type <code>&lt;script&gt;alert(1)&lt;/script&gt;</code> or {{ braces }}.</p>
<figure><a href="${host}/large"><img src="${IMAGE}" alt="A &quot;quay&quot;" title="Quay"></a>
  <figcaption>Seen from &lt;b&gt;above</figcaption></figure>
<p><img src="${IMAGE}" alt="A buoy"></p>
<table><tr><th>Route</th><th>2024</th></tr><tr><td>North &lt;i&gt;</td><td>12</td></tr></table>
<table><tr><td>Bare</td><td>cells</td></tr><tr><td>stay</td><td>bare</td></tr></table>
<figure><iframe src="${host}/embed/7"></iframe><figcaption>The launch</figcaption></figure>
<video src="${host}/ferry.mp4"></video>
<form action="/join"><button>Sign up</button> <a href="/terms">Terms</a></form>
<div class="note">Mind the gap</div>
<blockquote><p>Calm seas</p></blockquote>
<ol><li>Board<ul><li>quickly</li></ul></li></ol>
<pre><code class="language-js">sail(1 &lt; 2);</code></pre><hr><p>End</p>`;

/** The sample's `mainText` as `runner queries --write` selects it: with no aliases. */
const UNALIASED = `fragment BlogPostMainText on BlogPostRecord { mainText {
  value
  blocks {
    ... on RecordInterface { id __typename }
    ... on ImageBlockRecord { image { url alt title width height } caption linkUrl }
    ... on TableBlockRecord { content }
    ... on EmbedBlockRecord { url caption }
    ... on HtmlBlockRecord { content }
  }
  links { ... on RecordInterface { id __typename } ... on BlogPostRecord { slug } }
} }`;

/** What an editor can save later, and what a query can lack. */
const EDITED = (() => {
  const span = (/** @type {string} */ value) => ({ type: "span", value });
  const unsafe = " Java\tScript:alert(1)";
  const blocks = [
    { __typename: "EmbedBlockRecord", url: unsafe },
    { __typename: "EmbedBlockRecord", url: "https://youtu.be/a-1" },
    { __typename: "ImageBlockRecord", image: { url: "/a.png" }, linkUrl: "data:text/html,x" },
    { __typename: "TableBlockRecord", content: '{"columns":["Text"],"data":[{"Text":"cell"}]}' },
    { __typename: "TableBlockRecord", content: "{" },
    { __typename: "StrangeRecord" },
  ].map((block, id) => ({ ...block, id: String(id) }));
  const inlines = [
    { type: "link", url: unsafe, children: [span("unlinked ")] },
    { ...span("marked "), marks: ["script", "strong"] },
    { type: "itemLink", item: "unpublished", children: [span("orphan ")] },
    { type: "inlineBlock", item: "note" },
    span(" "),
    { type: "inlineItem", item: "record" },
  ];
  const children = [
    { type: "paragraph", children: inlines },
    ...blocks.map(({ id }) => ({ type: "block", item: id })),
  ];
  return {
    value: { schema: "dast", document: { type: "root", children } },
    blocks,
    inlineBlocks: [{ id: "note", __typename: "NoteBlockRecord", words: "inline" }],
    links: [{ id: "record", __typename: "NoteBlockRecord", words: "record" }],
  };
})();

/**
 * A page that shows each value of `data.json` in a <section>, and the fragment that it imports.
 * @param {keyof typeof EXTENSIONS} framework
 * @param {string} imports
 * @param {string} [toHtml] An expression of `props`, unless Astro renders the component itself.
 */
const page = (framework, imports, toHtml) => `---
${imports}
import Content, { blogPostMainTextFragment } from "../Content.${EXTENSIONS[framework]}";
import Note from "../Note.${EXTENSIONS[framework]}";
import values from "../data.json";
const linkTo = (record) => "/blog/" + record.slug;
const all = values.map((data) => ({ data, linkTo, components: { NoteBlockRecord: Note } }));
---
<meta charset="utf-8" name="fragment" content={blogPostMainTextFragment} />
{all.map(async (props) => ${
  toHtml ? `<section set:html={${toHtml}} />` : "<section><Content {...props} /></section>"
})}`;

const SITE = {
  "package.json": '{ "type": "module" }',
  "astro.config.mjs": `
    import { svelte } from "@sveltejs/vite-plugin-svelte";
    import vue from "@vitejs/plugin-vue";
    const plugins = [vue(), svelte({ configFile: false })];
    const noExternal = [/^(@|react-|vue-)datocms/, "svelte-intersection-observer"];
    const vite = { plugins, cacheDir: ".vite", ssr: { noExternal } };
    export default { cacheDir: ".cache", build: { format: "file" }, vite };`,
  "tsconfig.json": JSON.stringify({
    compilerOptions: {
      jsx: "react-jsx",
      module: "preserve",
      target: "es2022",
      types: ["svelte"],
      strict: true,
      noUncheckedIndexedAccess: true,
      verbatimModuleSyntax: true,
      skipLibCheck: true,
      noEmit: true,
    },
    include: ["src/*.tsx", "src/*.ts"],
  }),
  "src/Note.tsx": "export default ({ block }: any) => <cite>{block.words}</cite>;",
  "src/Note.astro": "<cite>{Astro.props.block.words}</cite>",
  "src/Note.vue":
    '<script setup>defineProps(["block"])</script><template><cite>{{ block.words }}</cite></template>',
  "src/Note.svelte": "<script>const { block } = $props();</script><cite>{block.words}</cite>",
  "src/pages/astro.astro": page("astro", ""),
  "src/pages/react.astro": page(
    "react",
    'import { createElement } from "react"; import { renderToString } from "react-dom/server";',
    "renderToString(createElement(Content, props))",
  ),
  "src/pages/vue.astro": page(
    "vue",
    'import { createSSRApp } from "vue"; import { renderToString } from "vue/server-renderer";',
    "await renderToString(createSSRApp(Content, props))",
  ),
  "src/pages/svelte.astro": page(
    "svelte",
    'import { render } from "svelte/server";',
    "render(Content, { props }).body",
  ),
};

/**
 * @param {Client} client
 * @param {string} html
 */
async function addPosts(client, html) {
  const { id } = await client.itemTypes.create({ name: "Blog post", api_key: "blog_post" });
  await client.fields.create(id, { label: "Slug", api_key: "slug", field_type: "string" });
  for (const key of ["main_text", "teaser"]) {
    const appearance = { editor: "wysiwyg", parameters: { toolbar: [] }, addons: [] };
    await client.fields.create(id, { label: key, api_key: key, field_type: "text", appearance });
  }
  const item_type = { type: /** @type {const} */ ("item_type"), id };
  await client.items.create({ item_type, slug: "tides" });
  return client.items.create({ item_type, slug: "port", main_text: html, teaser: "<p>Hello</p>" });
}

/**
 * The delivery API's view of a project: its schema, and a root whose `post` is the record `postId`.
 * @param {Client} client
 * @param {string} postId
 */
async function delivery(client, postId) {
  const camel = (/** @type {string} */ key) => key.replace(/_(.)/g, (_, c) => c.toUpperCase());
  const pascal = (/** @type {string} */ key) => camel(`_${key}`);
  const models = await client.itemTypes.list();
  const names = new Map(models.map(({ id, api_key }) => [id, pascal(api_key)]));
  const sdl = [
    "scalar JsonField interface RecordInterface { id: ID! } type Query { post: BlogPostRecord }",
    "type FileField { url: String! alt: String title: String width: Int height: Int }",
  ];
  /** @type {(name: string, validator: any) => string} */
  const list = (name, { item_types: ids }) => {
    const types = ids.map((/** @type {string} */ id) => `${names.get(id)}Record`);
    if (types.length > 1) sdl.push(`union ${name} = ${types.join(" | ")}`);
    return `[${types.length > 1 ? name : (types[0] ?? "String")}!]!`;
  };
  for (const { id } of models) {
    const members = (await client.fields.list(id)).map(({ api_key, field_type, validators }) => {
      const own = `${names.get(id)}Model${pascal(api_key)}`;
      if (field_type === "structured_text") {
        const blocks = list(`${own}BlocksField`, validators.structured_text_blocks);
        const links = list(`${own}LinksField`, validators.structured_text_links);
        sdl.push(`type ${own}Field { value: JsonField! blocks: ${blocks} links: ${links} }`);
      }
      /** @type {Record<string, string>} */
      const types = { structured_text: `${own}Field`, json: "JsonField", file: "FileField" };
      return `${camel(api_key)}: ${types[field_type] ?? "String"}`;
    });
    sdl.push(`type ${names.get(id)}Record implements RecordInterface { id: ID! ${members} }`);
  }

  /** @type {(value: any) => Promise<unknown>} */
  const deliver = async (value) => {
    if (value?.upload_id) return { ...(await client.uploads.find(value.upload_id)), ...value };
    if (typeof value === "string" && value.startsWith("{")) return JSON.parse(value);
    if (!value?.document) return value;
    /** @type {Record<string, unknown[]>} */
    const lists = { blocks: [], links: [] };
    const flat = JSON.stringify(value, (_, node) => {
      if (node?.type === "itemLink") lists.links.push(find(node.item));
      if (node?.type !== "block") return node;
      lists.blocks.push(record(node.item));
      return { ...node, item: node.item.id };
    });
    return { value: JSON.parse(flat), ...lists };
  };
  /** @type {(item: any) => object} */
  const record = ({ id, attributes, relationships }) => ({
    id,
    __typename: `${names.get(relationships.item_type.data.id)}Record`,
    ...Object.fromEntries(
      Object.entries(attributes).map(([key, value]) => [camel(key), () => deliver(value)]),
    ),
  });
  const find = async (/** @type {string} */ id) =>
    record((await client.items.rawFind(id, { nested: true })).data);
  return { schema: buildSchema(sdl.join("\n")), rootValue: { post: () => find(postId) } };
}

/**
 * The elements under `node` whose tag matches, each with its attributes.
 * @param {HtmlNode} node
 * @param {RegExp} tag
 * @returns {{ node: HtmlNode, attrs: Record<string, string> }[]}
 */
function elements(node, tag) {
  return ("childNodes" in node ? node.childNodes : []).flatMap((child) => {
    if (!("tagName" in child)) return [];
    const attrs = Object.fromEntries(child.attrs.map(({ name, value }) => [name, value]));
    return [...(tag.test(child.tagName) ? [{ node: child, attrs }] : []), ...elements(child, tag)];
  });
}

/**
 * The words that a reader sees, so that one which is split or glued to the next differs.
 * @param {HtmlNode} root
 */
function words(root) {
  /** @type {(node: HtmlNode) => string} */
  const text = (node) => {
    if ("value" in node) return node.value;
    const inside = "childNodes" in node ? node.childNodes.map(text).join("") : "";
    return /^(#comment|a|strong|em|u|s|del|mark|code|span)$/.test(node.nodeName)
      ? inside
      : ` ${inside} `;
  };
  return text(root).trim().split(/\s+/);
}

/** @type {(node: HtmlNode, tag: RegExp, name: string) => string[]} */
const attributes = (node, tag, name) =>
  elements(node, tag).flatMap(({ attrs }) => attrs[name] ?? []);

/**
 * @param {HtmlNode} shown
 * @param {HtmlNode} original
 * @param {string} upload The URL of the sample's one image.
 */
function assertShows(shown, original, upload) {
  assert.deepEqual(words(shown), words(original));
  const ids = attributes(shown, /^h\d$/, "id");
  assert.equal(new Set(ids).size, HEADINGS.length);
  // The migration chose these links' targets, and the component chose the ids.
  const links = attributes(original, /^a$/, "href");
  const moved = links.map((url) => url.replace(/^#old(\d)/, (_, n) => `#${ids[n]}`));
  assert.deepEqual(attributes(shown, /^a$/, "href"), moved);
  assert.deepEqual(attributes(shown, /^img$/, "src"), [upload, upload]);
  for (const [tag, name] of ["img alt", "img title", "iframe src", "video src", "form action"].map(
    (pair) => pair.split(" "),
  )) {
    const only = new RegExp(`^${tag}$`);
    assert.deepEqual(attributes(shown, only, name), attributes(original, only, name));
  }
  const outline = (/** @type {HtmlNode} */ root) =>
    elements(root, /^(h\d|th|td|figcaption|li|blockquote|pre|hr)$/).map(({ node }) => node.nodeName);
  assert.deepEqual(outline(shown), outline(original));
}

test("each component renders a migrated sample", async (t) => {
  const baseUrl = await startMock(t);
  const post = await addPosts(officialClient(baseUrl), source(baseUrl));
  const dir = await scratchDir(t, { ...SITE, "migrations/1_convert.toml": MIGRATION });
  await symlink(MODULES, join(dir, "node_modules"));
  /** @type {(program: string, ...args: string[]) => Promise<string>} */
  const succeed = async (program, ...args) => {
    // React and Vue only warn in development.
    const variables = { ASTRO_TELEMETRY_DISABLED: "1", NODE_ENV: "development", NO_COLOR: "1" };
    const { code, stdout, stderr } = await run(program, args, dir, variables);
    assert.equal(code, 0, stdout + stderr);
    return stderr;
  };
  const runner = (/** @type {string[]} */ ...args) =>
    succeed(runnerBin(), ...args, "--base-url", baseUrl);
  const read = (/** @type {string} */ path) => readFile(join(dir, path), "utf8");
  for (const [framework, extension] of Object.entries(EXTENSIONS)) {
    await runner("component", framework, "--out", `src/Content.${extension}`);
  }
  await runner("migrate", "--destination", "sandbox");

  const client = officialClient(baseUrl, "sandbox");
  const api = await delivery(client, post.id);
  const [mainText, teaser] = (await read("src/Content.tsx")).match(/(?<=\*\/ `)[^`]+/g) ?? [];
  const query = (/** @type {string} */ fragment) =>
    parse(`{ post { ...BlogPostMainText ...BlogPostTeaser ...Own } } ${fragment} ${teaser}
      fragment Own on BlogPostRecord { mainText { blocks { ... on NoteBlockRecord { words } } } }`);
  assert.ok(mainText);
  assert.deepEqual(validate(api.schema, query(mainText)), []);
  assert.match(String(validate(api.schema, query(UNALIASED))), /"content" conflict/);
  /** @type {(fragment: string) => Promise<any>} */
  const fetchPost = async (fragment) => {
    const { data, errors } = await execute({ ...api, document: query(fragment) });
    assert.equal(errors, undefined);
    return data?.post;
  };
  const [own, plain] = [await fetchPost(mainText), await fetchPost(UNALIASED)];
  const values = [own.mainText, plain.mainText, own.teaser, null, EDITED];
  await writeFile(join(dir, "src/data.json"), JSON.stringify(values));

  const logged = await succeed(process.execPath, join(MODULES, "astro/astro.js"), "build");

  await t.test("only what is left out is logged", () => {
    const expected = [
      "unpublished is missing from links",
      "block 4 holds no table",
      "components has no StrangeRecord",
    ].map((problem) => `StructuredContent: ${problem}`);
    assert.deepEqual(logged.trim().split("\n"), Object.keys(EXTENSIONS).flatMap(() => expected));
  });

  const [{ url: upload }] = await client.uploads.list();
  for (const framework of Object.keys(EXTENSIONS)) {
    const html = parseFragment(await read(`dist/${framework}.html`));
    const [aliased, unaliased, short, empty, edited] = elements(html, /^section$/);

    await t.test(`${framework} shows every word, link and image`, () => {
      assert.deepEqual(attributes(html, /^meta$/, "content"), [mainText]);
      assertShows(aliased.node, parseFragment(source(baseUrl)), upload);
      assertShows(unaliased.node, parseFragment(source(baseUrl)), upload);
      assert.deepEqual([words(short.node), words(empty.node)], [["Hello"], [""]]);
    });

    await t.test(`${framework} keeps content as text, and survives what it cannot show`, () => {
      assert.equal(
        words(edited.node).join(" "),
        "unlinked marked orphan inline record Java Script:alert(1) https://youtu.be/a-1 Text cell",
      );
      assert.deepEqual(attributes(edited.node, /./, "href"), ["https://youtu.be/a-1"]);
      const sources = ["https://www.youtube.com/embed/a-1", "/a.png"];
      assert.deepEqual(attributes(edited.node, /./, "src"), sources);
      assert.deepEqual(elements(html, /^script$/), []);
    });
  }

  await t.test("React's component, and the scripts of Vue's and Svelte's, pass tsc", async () => {
    for (const framework of ["vue", "svelte"]) {
      const scripts = (await read(`src/Content.${framework}`)).matchAll(/<script.*>([^]*?)<\/script>/g);
      const code = [...scripts].map(([, script]) => script).join("");
      await writeFile(join(dir, `src/${framework}-script.ts`), code);
    }
    await succeed(join(MODULES, ".bin/tsc"));
  });
});
