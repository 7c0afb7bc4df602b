// Real posts, loaded by the vendor's client, are migrated and then read back by that client.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";

import { validate } from "datocms-structured-text-utils";

import {
  NEEDS_SHARED,
  PIXEL,
  SHARED_DIR,
  officialClient,
  run,
  runnerBin,
  scratchDir,
  startMock,
} from "./support.mjs";

/**
 * @typedef {ReturnType<typeof officialClient>} Client
 * @typedef {{ id: string, format: string, input: string }} Post
 * @typedef {{ kind?: string, src?: string, attributes?: { image?: { upload_id: string } } }} Item
 * @typedef {{ type: string, item?: Item, children?: Node[] }} Node
 * @typedef {{ document: Node } | null} Dast
 * @typedef {{ record: string, kind: string }} Loss
 * @typedef {{ model: string, findings: { losses: Loss[] } }} Conversion
 * @typedef {{ status: string, migrations: { conversions: Conversion[] }[] }} Report
 */

const MODELS = [
  { key: "wordpress_post", file: "wp-theme-test.jsonl", editor: "wysiwyg" },
  { key: "rust_post", file: "rust-blog.jsonl", editor: "markdown" },
];
const MIGRATION = "migrations/0001_posts.toml";
const ORIGIN = /(?:https?:)?\/\/(?=[\w-]+\.)/gi;

/**
 * Serves a different image at every path, until the test ends.
 * @param {import("node:test").TestContext} t
 * @returns {Promise<string>} Its URL, with a final slash.
 */
async function startImageServer(t) {
  const server = createServer((request, response) => {
    response.setHeader("content-type", "image/png");
    response.end(imageAt(request.url ?? ""));
  });
  t.after(() => void server.close());
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = server.address();
  assert.ok(address && typeof address === "object");
  return `http://127.0.0.1:${address.port}/`;
}

/** @param {string} target A path and query. */
function imageAt(target) {
  return Buffer.concat([PIXEL, Buffer.from(target)]);
}

/**
 * Of the original, which a run uploads in place of any thumbnail.
 * @param {URL} url
 */
function md5At(url) {
  const pathname = url.pathname.replace(/-\d+x\d+(?=\.\w+$)/, "");
  const search = url.search.replace(/^\?[wh]=\d+(&[wh]=\d+)?$/, "");
  return createHash("md5")
    .update(imageAt(pathname + search))
    .digest("hex");
}

/**
 * Moves every absolute image URL to `server`. Relative ones get there through `site_url`.
 * @param {string} input
 * @param {string} server
 */
function rehost(input, server) {
  const move = (/** @type {string} */ text) => text.replace(ORIGIN, server);
  const labels = [...input.matchAll(/!\[([^\]]*)\](?:\[([^\]]*)\])?/g)].map(([, alt, label]) =>
    (label || alt).toLowerCase(),
  );
  return input
    .replace(/<(?:img|source)\b[^>]*>/gi, move) // src, srcset and lazy attributes alike
    .replace(/<a\b[^>]*\.(?:jpe?g|png|gif|webp)\b[^>]*>/gi, move) // a thumbnail may link to its original
    .replace(/\burl\([^)]*\)/gi, move)
    .replace(/(?<=!\[[^\]]*\])\([^)]*\)/g, move)
    .replace(/^ {0,3}\[([^\]]+)\]:\s*\S+/gm, (definition, label) =>
      labels.includes(label.toLowerCase()) ? move(definition) : definition,
    );
}

/**
 * @param {string} lines
 * @returns {unknown[]}
 */
function parseLines(lines) {
  return lines
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/**
 * @param {string} file
 * @param {string} server
 * @returns {Promise<Post[]>}
 */
async function readPosts(file, server) {
  const lines = await readFile(join(SHARED_DIR ?? "", "corpus", file), "utf8");
  const posts = /** @type {Post[]} */ (parseLines(lines));
  return posts.map(({ id, format, input }) => ({ id, format, input: rehost(input, server) }));
}

/**
 * @param {Node | undefined} node
 * @returns {Node[]} It and all that it holds, in order.
 */
function nodes(node) {
  return node ? [node, ...(node.children ?? []).flatMap(nodes)] : [];
}

/**
 * The images that the converter alone finds in each post, which needs no network.
 * @param {Post[]} posts
 * @param {string} server
 * @returns {Map<string, URL[]>}
 */
function imagesByPost(posts, server) {
  const input = posts.map((post) => `${JSON.stringify(post)}\n`).join("");
  const options = { input, maxBuffer: 2 ** 28 };
  const lines = execFileSync(runnerBin(), ["convert", "--jsonl"], options).toString();
  const answers = /** @type {{ id: string, value: Dast }[]} */ (parseLines(lines));
  const images = (/** @type {Dast} */ value) =>
    nodes(value?.document).flatMap(({ item }) =>
      item?.kind === "image" ? [new URL(item.src ?? "", server)] : [],
    );
  return new Map(answers.map(({ id, value }) => [id, images(value)]));
}

/**
 * Makes a model with draft mode and a record for each post, of which two in three are published.
 * @param {Client} client
 * @param {(typeof MODELS)[number]} model
 * @param {Post[]} posts
 */
async function load(client, { key, editor }, posts) {
  const item_type = await client.itemTypes.create({
    name: key,
    api_key: key,
    draft_mode_active: true,
  });
  await client.fields.create(item_type, { label: "Post", api_key: "post", field_type: "string" });
  await client.fields.create(item_type, {
    label: "Body",
    api_key: "body",
    field_type: "text",
    appearance: { editor, parameters: {}, addons: [] },
  });
  for (const [index, { id, input }] of posts.entries()) {
    const record = await client.items.create({ item_type, post: id, body: input });
    if (index % 3) await client.items.publish(record);
  }
}

/**
 * The posts in one version, with their blocks.
 * @param {Client} client
 * @param {"current" | "published"} version
 */
async function records(client, version) {
  const found = [];
  for (const { key } of MODELS) {
    const query = { filter: { type: key }, order_by: "id_ASC", version };
    for await (const record of client.items.listPagedIterator({ ...query, nested: true })) {
      found.push(record);
    }
  }
  return found;
}

/**
 * Everything about the posts and their models that a migration could change.
 * @param {Client} client
 */
async function snapshot(client) {
  const models = await client.itemTypes.list();
  const uploads = [];
  for await (const upload of client.uploads.listPagedIterator()) uploads.push(upload);
  return {
    models: models.filter((model) => model.api_key !== "schema_migration"),
    fields: await Promise.all(MODELS.map(({ key }) => client.fields.list(key))),
    current: await records(client, "current"),
    published: await records(client, "published"),
    uploads,
  };
}

/**
 * Tables, embeds and raw HTML have no block to go to, so real posts lose some.
 * @param {string} server
 * @param {string} policy A further line for each conversion.
 */
function migration(server, policy) {
  const conversion = (/** @type {{ key: string }} */ { key }) => `
[[convert]]
model = "${key}"
field = "body"
site_url = "${server}"
images = { block = "image_block", field = "image" }
${policy}
`;
  return MODELS.map(conversion).join("");
}

/** @param {Report} report */
function lossesOf(report) {
  const conversions = report.migrations.flatMap((migration) => migration.conversions);
  return conversions.flatMap((conversion) => conversion.findings.losses);
}

/** @param {Awaited<ReturnType<typeof records>>} found */
function statuses(found) {
  return found.map(({ id, meta }) => [id, meta.status, meta.first_published_at]);
}

/**
 * @param {unknown} value
 * @param {string} what
 */
function assertValid(value, what) {
  const { valid, message } = validate(/** @type {Parameters<typeof validate>[0]} */ (value));
  assert.ok(valid, `${what}: ${message}`);
}

/**
 * The upload of each image block in a stored value, in order.
 * @param {unknown} value
 */
function uploadsIn(value) {
  const held = nodes(/** @type {Dast} */ (value)?.document);
  return held.flatMap(({ item }) => item?.attributes?.image?.upload_id ?? []);
}

test("real posts", NEEDS_SHARED, async (t) => {
  const [baseUrl, server] = await Promise.all([startMock(t), startImageServer(t)]);
  const posts = await Promise.all(MODELS.map(({ file }) => readPosts(file, server)));

  // No migration starts unless every image that it could fetch is on our own server.
  const images = imagesByPost(posts.flat(), server);
  const urls = [...images.values()].flat().map(String);
  assert.ok(urls.length > 0);
  assert.deepEqual(
    urls.filter((url) => !url.startsWith(server)),
    [],
  );

  const primary = officialClient(baseUrl);
  await Promise.all(MODELS.map((model, index) => load(primary, model, posts[index])));
  const before = await snapshot(primary);
  assert.equal(before.current.length, posts.flat().length);
  const dir = await scratchDir(t, {
    "runner.toml": "[assets]\nallow_private_hosts = true\n",
    [MIGRATION]: migration(server, ""),
  });
  const migrate = (/** @type {string[]} */ ...args) =>
    run(runnerBin(), ["migrate", "--base-url", baseUrl, ...args], dir);
  /** @type {Loss[]} */
  let foreseen = [];

  await t.test("stop the run with their losses listed by record, and nothing changed", async () => {
    const { code, stdout, stderr } = await migrate("--destination", "strict", "--json");
    assert.equal(code, 3, stderr);
    foreseen = lossesOf(JSON.parse(stdout));
    assert.ok(foreseen.length > 0);

    const inWords = await migrate("--destination", "strict");
    assert.equal(inWords.code, 3, inWords.stderr);
    for (const { record, kind } of foreseen) {
      assert.ok(before.current.some(({ id }) => id === record));
      assert.ok(inWords.stdout.includes(`  ${kind}, `), inWords.stdout);
    }
    assert.ok(foreseen.some(({ record }) => inWords.stdout.includes(record)), inWords.stdout);
    assert.ok((inWords.stdout + inWords.stderr).trimEnd().split("\n").length <= 60, inWords.stdout);
    assert.equal((await primary.environments.list()).length, 1);
    assert.deepEqual(await snapshot(primary), before);
  });

  await t.test("all convert once loss is accepted, and keep their status", async (t) => {
    await writeFile(join(dir, MIGRATION), migration(server, 'on_loss = "accept"'));
    const { code, stdout, stderr } = await migrate("--destination", "sandbox", "--json");
    assert.equal(code, 0, stderr);
    const losses = lossesOf(JSON.parse(stdout));
    assert.deepEqual(losses, foreseen);

    const after = await snapshot(officialClient(baseUrl, "sandbox"));
    for (const fields of after.fields) {
      const types = Object.fromEntries(fields.map((field) => [field.api_key, field.field_type]));
      assert.deepEqual(types, { post: "string", body: "structured_text" });
    }
    const md5s = new Map(after.uploads.map((upload) => [upload.id, upload.md5]));
    for (const version of /** @type {const} */ (["current", "published"])) {
      assert.deepEqual(statuses(after[version]), statuses(before[version]));
      for (const { id, post, body } of after[version]) {
        assertValid(body, `${version} version of ${post}`);
        // Only a post that lost something can have lost all that it had.
        assert.ok(body || losses.some(({ record }) => record === id), `${post} is empty`);
        const files = uploadsIn(body).map((upload) => md5s.get(upload));
        assert.deepEqual(files, images.get(String(post))?.map(md5At), `images of ${post}`);
      }
    }
    assert.equal(new Set(md5s.values()).size, md5s.size);
    assert.deepEqual(await snapshot(primary), before);

    const lossy = new Set(losses.map((loss) => loss.record));
    const kinds = new Set(losses.map((loss) => loss.kind));
    t.diagnostic(`${after.current.length} records, ${after.published.length} of them published`);
    t.diagnostic(`${urls.length} images in ${md5s.size} uploads`);
    t.diagnostic(`${losses.length} losses in ${lossy.size} records: ${[...kinds].join(", ")}`);
  });

  await t.test("keep their tables and embeds as blocks when all four are mapped", async (t) => {
    const mappings = `
[[convert]]
model = "${MODELS[0].key}"
field = "body"
site_url = "${server}"
images = { block = "image_block", field = "image", caption = "caption", link = "link" }
tables = { block = "table_block", field = "table" }
embeds = { block = "embed_block", field = "url", caption = "caption" }
html = { block = "html_block", field = "html" }
`;
    await writeFile(join(dir, MIGRATION), mappings);
    const { code, stdout, stderr } = await migrate("--destination", "mapped");
    assert.equal(code, 0, stderr + stdout);

    const client = officialClient(baseUrl, "mapped");
    const after = await records(client, "current");
    const bodies = after.map(({ body }) => /** @type {Dast} */ (body)?.document);
    const blocks = bodies.flatMap(nodes).flatMap(({ item }) => item?.attributes ?? []);
    const values = (/** @type {string} */ key) =>
      blocks.flatMap((block) => /** @type {Record<string, string>} */ (block)[key] ?? []);
    const [tables, embeds, markup] = ["table", "url", "html"].map(values);
    for (const { columns, data } of tables.map((table) => JSON.parse(table))) {
      assert.ok(columns.length > 0 && columns.every(Boolean));
      for (const row of data) assert.deepEqual(Object.keys(row).sort(), [...columns].sort());
    }
    const source = posts[0].map(({ input }) => input).join("");
    const inHtml = markup.join("").split("<table").length - 1;
    assert.ok(tables.length > 0);
    assert.equal(tables.length + inHtml, source.split("<table").length - 1);
    assert.ok(embeds.length >= source.split(/<(?:iframe|video|audio)\b/).length - 1);
    t.diagnostic(`${tables.length} tables, ${inHtml} more as HTML, ${embeds.length} embeds`);
  });
});
