// Opens review pages in Chromium. Every address in the hostile content is a server of this test's.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";

import { buildSchema, NoUnusedFragmentsRule, parse, specifiedRules, validate } from "graphql";
import { chromium } from "playwright-core";

import { officialClient, run, runnerBin, scratchDir, startMock } from "./support.mjs";

/** @typedef {import("node:test").TestContext} TestContext */
/** @typedef {ReturnType<typeof officialClient>} Client */

const executablePath =
  process.env.CHROMIUM || execFileSync("sh", ["-c", "command -v chromium"]).toString().trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
after(() => browser.close());

/**
 * Opens a file, and notes whatever else it requests or complains of.
 * @param {string} path
 * @param {import("playwright-core").BrowserContextOptions} [options]
 */
async function open(path, options) {
  const page = await browser.newPage(options);
  const url = pathToFileURL(path).href;
  /** @type {string[]} */
  const incidents = [];
  page.on("request", (request) => request.url() !== url && incidents.push(request.url()));
  page.on("console", (message) => incidents.push(message.text()));
  page.on("pageerror", (error) => incidents.push(error.message));
  await page.goto(url);
  return { page, incidents };
}

/**
 * @param {TestContext} t
 * @param {string} baseUrl
 * @param {string} migration
 * @param {string} [config]
 * @returns {Promise<string>} The path of a dry run's page.
 */
async function review(t, baseUrl, migration, config = "") {
  const dir = await scratchDir(t, { "migrations/1_convert.toml": migration, "runner.toml": config });
  const args = ["migrate", "--dry-run", "--report", "review.html", "--base-url", baseUrl];
  const { code, stderr } = await run(runnerBin(), args, dir);
  assert.equal(code, 0, stderr);
  return join(dir, "review.html");
}

/**
 * @param {Client} client
 * @param {string} model
 * @param {string} key
 * @param {string} type
 * @param {object} [settings]
 */
function addField(client, model, key, type, settings = {}) {
  const body = { label: key, api_key: key, field_type: type, ...settings };
  return client.fields.create(model, /** @type {Parameters<Client["fields"]["create"]>[1]} */ (body));
}

/**
 * A loopback server that notes what is asked of it.
 * @param {TestContext} t
 * @param {Buffer} [answer]
 */
async function startTrap(t, answer) {
  /** @type {string[]} */
  const hits = [];
  /** @type {string[]} */
  const referrers = [];
  const server = createServer((request, response) => {
    hits.push(request.url ?? "");
    if (request.headers.referer) referrers.push(request.headers.referer);
    response.end(answer);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  return { url: `http://127.0.0.1:${port}`, hits, referrers };
}

/**
 * Markup that, given the chance, sets `window.ran` or asks `url` for something.
 * @param {string} url
 */
function hostileMarkup(url) {
  return [
    `<script>window.ran = true</script><script src="${url}/script"></script>`,
    `<img src="${url}/img" srcset="${url}/srcset 2x" onerror="window.ran = true" alt='"><img src=${url}/alt>'>`,
    `<style>@import "${url}/import"; h1 { display: none }</style><link rel="stylesheet" href="${url}/link">`,
    `<p style="background: url(${url}/style)" onmouseover="window.ran = true" id="search">styled</p>`,
    `<iframe src="${url}/frame"></iframe><iframe srcdoc="<script>parent.ran = true</script>"></iframe>`,
    `<video poster="${url}/poster" src="${url}/video" autoplay></video><object data="${url}/object"></object>`,
    `<svg onload="window.ran = true"><image href="${url}/svg"/></svg><base href="${url}/">`,
    `<a href="javascript:window.ran = true" ping="${url}/ping">link</a>`,
    `<form action="${url}/form"><input autofocus onfocus="window.ran = true"></form>`,
    `<details open ontoggle="window.ran = true"><summary>more</summary></details>`,
    `<noscript><p title="</noscript><img src=${url}/noscript>"></noscript>`,
    `<math><mtext><table><mglyph><style><img src="${url}/mutated"></style></table></math>`,
    `</div></div></details></code></pre><ul><li><div><section><li>&lt;img src="${url}/escaped"&gt;</ul>`,
  ];
}

test("an editor filters, searches and expands records, by keyboard too", async (t) => {
  const baseUrl = await startMock(t, []);
  const client = officialClient(baseUrl);
  await client.items.create({
    item_type: { type: "item_type", id: (await client.itemTypes.find("html_article")).id },
    title: { en: "Reminders" },
    content: { en: `<p>Join us</p><form action="/join"><button>Sign up</button></form>` },
  });
  const convert = (/** @type {string} */ model) =>
    `[[convert]]\nmodel = "${model}"\nfield = "content"\non_loss = "accept"\n` +
    `images = { block = "image_block", field = "image" }\n`;
  const path = await review(t, baseUrl, convert("html_article") + convert("markdown_article"));
  const { page, incidents } = await open(path);
  const shown = page.locator(".record:visible");
  assert.equal(await page.locator("h1").innerText(), "Ready to run, with accepted losses");
  assert.equal(await shown.count(), 25);

  await page.getByRole("button", { name: "Show more" }).press("Enter");
  assert.equal(await shown.count(), 125);
  assert.equal(await shown.nth(25).locator("summary:focus").count(), 1);

  await page.getByRole("link", { name: "1 record loses content" }).click();
  assert.deepEqual(await shown.locator("summary b").allInnerTexts(), ["Reminders"]);
  await page.locator("select[name=fate]").selectOption("same");
  await page.locator("select[name=field]").selectOption("html_article.content");
  await page.locator("select[name=locales]").selectOption("it");
  const inField = await page.getByRole("status").innerText();

  await page.getByRole("searchbox").fill("rosmarino no-such-word");
  assert.equal(await page.getByRole("status").innerText(), "No listed record matches");
  await page.getByRole("searchbox").fill("ROSMARINO");
  assert.notEqual(await page.getByRole("status").innerText(), inField);
  assert.ok((await shown.count()) > 0);
  for (const text of await shown.allTextContents()) assert.match(text, /html_article.*rosmarino/is);

  assert.equal(await page.locator(".view:visible").count(), 0);
  // Past the four filters and the button for pictures, to the first record.
  for (let stop = 0; stop < 6; stop++) await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  const pair = shown.first().locator(".pair:visible").first();
  assert.match(await pair.locator("h3").innerText(), /, it$/);
  assert.match(await pair.locator(".before").innerText(), /rosmarino/);
  assert.match(await pair.locator(".after").innerText(), /rosmarino/);
  await pair.getByText("Source").press("Enter");
  assert.match(await pair.locator("pre").innerText(), /<p>/);

  const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await background(), light);
  await page.setViewportSize({ width: 360, height: 700 });
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360);
  assert.deepEqual(incidents, []);
});

test("hostile content runs nothing and requests nothing", async (t) => {
  const [baseUrl, trap] = await Promise.all([startMock(t), startTrap(t)]);
  const [client, pieces] = [officialClient(baseUrl), hostileMarkup(trap.url)];
  const name = `"></title></summary><img src="${trap.url}/name" onerror="window.ran = true">`;
  const post = await client.itemTypes.create({ name, api_key: "post" });
  await addField(client, post.id, "title", "string");
  for (const [key, editor] of Object.entries({ html: "wysiwyg", markdown: "markdown" })) {
    await addField(client, post.id, key, "text", { appearance: { editor, parameters: {}, addons: [] } });
  }
  const redirect = `<meta http-equiv="refresh" content="0; url=${trap.url}/refresh">`;
  const texts = [...pieces, redirect, pieces.join("\n")];
  for (const html of texts) {
    const markdown = `![x](${trap.url}/markdown) [y](javascript:window.ran=true)\n\n${html}`;
    await client.items.create({ item_type: { type: "item_type", id: post.id }, title: name, html, markdown });
  }
  await client.webhooks.create({
    name,
    url: trap.url,
    headers: {},
    events: [{ entity_type: "item", event_types: ["update"] }],
    custom_payload: null,
    http_basic_user: null,
    http_basic_password: null,
  });
  const convert = (/** @type {string} */ field) =>
    `[[convert]]\nmodel = "post"\nfield = "${field}"\non_loss = "accept"\n` +
    `html = { block = "raw", field = "html" }\nembeds = { block = "embed", field = "url" }\n`;
  const path = await review(t, baseUrl, convert("html") + convert("markdown"), 'accept = ["webhooks"]');

  for (const bypassCSP of [false, true]) {
    await t.test(bypassCSP ? "with the page's policy off" : "as it is", async () => {
      const { page, incidents } = await open(path, { bypassCSP });
      await page.getByRole("button", { name: "Show more" }).click();
      await page.locator("details").evaluateAll((all) => all.forEach((one) => one.setAttribute("open", "")));
      await page.locator(".before").getByText("styled").first().hover();
      await page.locator(".before .a").first().click();
      await page.waitForLoadState("networkidle");

      assert.deepEqual([await page.evaluate("window.ran"), incidents, trap.hits], [undefined, [], []]);
      assert.equal(await page.locator("#records > .list > .record").count(), 2 * texts.length);
      assert.equal(await page.locator(".view :not(div, span, ins, del), .view [style], .view [id]").count(), 0);
      assert.equal(await page.locator(".record summary b").first().innerText(), name);
      assert.equal(await page.locator("#cost .list b").innerText(), name);
      assert.ok((await page.locator(".before .address").allInnerTexts()).includes(`${trap.url}/img`));
    });
  }

  await t.test("and the policy would stop it, had it got into the page", async () => {
    const html = await readFile(path, "utf8");
    await writeFile(path, html.replace("<main>", () => `<main>${pieces.slice(0, 4).join("")}`));
    const guarded = await open(path);
    assert.deepEqual([await guarded.page.evaluate("window.ran"), trap.hits], [undefined, []]);

    const unguarded = await open(path, { bypassCSP: true });
    assert.equal(await unguarded.page.evaluate("window.ran"), true);
    assert.ok(trap.hits.length > 0);
  });
});

test("pictures load only on request, with no referrer, and only from where they came", async (t) => {
  const pixel = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGNQaHAAAAGkAOGt06eBAAAAAElFTkSuQmCC";
  const [baseUrl, site, trap] = await Promise.all([
    startMock(t),
    startTrap(t, Buffer.from(pixel, "base64")),
    startTrap(t),
  ]);
  const client = officialClient(baseUrl);
  const post = await client.itemTypes.create({ name: "Post", api_key: "post" });
  await addField(client, post.id, "title", "string");
  await addField(client, post.id, "body", "text", { appearance: { editor: "wysiwyg", parameters: {}, addons: [] } });
  for (const title of ["quay", "pier"]) {
    const body = `<img src="${site.url}/${title}-300x200.png"><img src="data:image/png;base64,${pixel}">`;
    await client.items.create({ item_type: { type: "item_type", id: post.id }, title, body });
  }
  const migration = `[[convert]]\nmodel = "post"\nfield = "body"\nimages = { block = "photo", field = "file" }\n`;
  const path = await review(t, baseUrl, migration, "[assets]\nallow_private_hosts = true\n");
  site.hits.length = 0;

  const { page, incidents } = await open(path);
  const record = (/** @type {string} */ title) => page.locator(".record", { hasText: title });
  /** @param {string} title */
  const shown = (title) =>
    record(title)
      .locator(".after img")
      .evaluateAll((images) => Promise.all(images.map((/** @type {any} */ image) => image.decode().then(() => image.src))));
  await record("quay").locator("summary").first().click();
  await page.waitForLoadState("networkidle");
  assert.deepEqual([incidents, site.hits], [[], []]);

  await record("quay").getByRole("button", { name: "Show pictures" }).click();
  assert.deepEqual(await shown("quay"), [`${site.url}/quay.png`, `data:image/png;base64,${pixel}`]);
  assert.equal(await record("quay").locator(".before img").count(), 2);
  assert.deepEqual([...new Set(site.hits)], ["/quay.png"]);
  await record("pier").locator("summary").first().click();
  await record("pier").locator(".after img").first().waitFor();
  assert.equal((await shown("pier"))[0], `${site.url}/pier.png`);
  assert.deepEqual(site.referrers, []);

  await page.evaluate(`new Promise((onerror) => Object.assign(new Image(), { onerror, src: "${trap.url}/img" })).then(() => {})`);
  assert.deepEqual(trap.hits, []);
});

test("the new selection is valid GraphQL where two blocks share a field's name", async (t) => {
  const baseUrl = await startMock(t);
  const client = officialClient(baseUrl);
  const block = (/** @type {string} */ key) =>
    client.itemTypes.create({ name: key, api_key: key, modular_block: true });
  const [photo, callout] = [await block("photo_block"), await block("call_out")];
  await addField(client, photo.id, "main_part", "file");
  await addField(client, callout.id, "main_part", "string");
  await addField(client, callout.id, "tint", "color");
  const post = await client.itemTypes.create({ name: "Post", api_key: "blog_post" });
  const validators = { rich_text_blocks: { item_types: [photo.id, callout.id] } };
  await addField(client, post.id, "page_body", "rich_text", { validators });
  const path = await review(t, baseUrl, `[[convert]]\nmodel = "blog_post"\nfield = "page_body"\n`);

  // Modelled on the Content Delivery API's documentation.
  const schemaWith = (/** @type {string} */ body) =>
    buildSchema(`
      interface RecordInterface { id: ID! }
      type FileField { url: String! alt: String title: String width: Int height: Int }
      type ColorField { hex: String! }
      type PhotoBlockRecord implements RecordInterface { id: ID! mainPart: FileField }
      type CallOutRecord implements RecordInterface { id: ID! mainPart: String tint: ColorField }
      union Block = PhotoBlockRecord | CallOutRecord
      type Body { value: String! blocks: [Block!]! inlineBlocks: [String!]! links: [String!]! }
      type BlogPostRecord implements RecordInterface { id: ID! pageBody: ${body} }
      type Query { blogPost: BlogPostRecord }`);
  const rules = specifiedRules.filter((rule) => rule !== NoUnusedFragmentsRule);
  const { page } = await open(path);
  const [before, afterwards] = await page.locator("pre.graphql").allInnerTexts();
  assert.deepEqual(validate(schemaWith("[Block!]!"), parse(before), rules), []);
  assert.deepEqual(validate(schemaWith("Body"), parse(afterwards), rules), []);
  assert.match(afterwards, /value\s+blocks \{.*on CallOutRecord.*on PhotoBlockRecord/s);
});
