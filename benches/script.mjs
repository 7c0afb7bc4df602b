// The peer: the migration that a team would write on the official client and converter.
//
// It keeps pending drafts as long as nothing goes wrong. Unlike runner it takes no version lock,
// reads nothing back, and loses a draft if it is killed between two writes.

import assert from "node:assert/strict";

import { buildBlockRecord, buildClient } from "@datocms/cma-client-node";
import { parse5ToStructuredText } from "datocms-html-to-structured-text";
import { parse } from "parse5";

import { FORK, TOKEN, inParallel } from "./support.mjs";

/** @typedef {import("@datocms/cma-client-node").Client} Client */
/** @typedef {NonNullable<Parameters<typeof parse5ToStructuredText>[1]>} Options */

/**
 * Forks, adds a field, updates and republishes each record, and swaps the fields.
 * @param {string} baseUrl
 * @param {number} concurrency How many records are in hand at once.
 * @param {import("./project.mjs").Content} content Its author knows whether it has images.
 */
export async function migrateByScript(baseUrl, concurrency, { hasImage }) {
  await buildClient({ apiToken: TOKEN, baseUrl }).environments.fork("main", { id: FORK });
  const client = buildClient({ apiToken: TOKEN, baseUrl, environment: FORK });
  const old = (await client.fields.list("article")).find(({ api_key }) => api_key === "body");
  assert.ok(old);
  const block = hasImage && (await createImageBlock(client));
  const field = await client.fields.create("article", {
    label: "New body",
    api_key: "new_body",
    field_type: "structured_text",
    localized: old.localized,
    validators: {
      structured_text_blocks: { item_types: block ? [block] : [] },
      structured_text_links: { item_types: [] },
    },
  });

  const options = block ? uploadingImages(client, block) : {};
  const convert = (/** @type {unknown} */ html) =>
    parse5ToStructuredText(parse(String(html)), options);
  const convertField = async (/** @type {unknown} */ body) => {
    if (!old.localized) return convert(body);
    const locales = Object.entries(Object(body)).map(async ([key, it]) => [key, await convert(it)]);
    return Object.fromEntries(await Promise.all(locales));
  };

  const records = await articles(client, "current");
  const hasDrafts = records.some(({ meta }) => meta.status === "updated");
  const published = hasDrafts ? await articles(client, "published") : [];
  const liveVersions = new Map(published.map((record) => [record.id, record]));
  await inParallel(records, concurrency, async ({ id, number, body, meta }) => {
    const new_body = await convertField(body);
    const live = meta.status === "updated" && liveVersions.get(id);
    if (live) {
      // Only the current version can be published, so the live content takes the draft's place.
      const filled = {
        number: live.number,
        body: live.body,
        new_body: await convertField(live.body),
      };
      await client.items.update(id, filled);
      await client.items.publish(id);
      await client.items.update(id, { number, body, new_body });
    } else {
      await client.items.update(id, { new_body });
      if (meta.status === "published") await client.items.publish(id);
    }
  });

  await client.fields.destroy(old);
  await client.fields.update(field, { label: "body", api_key: "body" });
}

/**
 * @param {Client} client
 * @param {"current" | "published"} version
 */
async function articles(client, version) {
  const query = { filter: { type: "article" }, version };
  const records = [];
  for await (const record of client.items.listPagedIterator(query, { perPage: 500 })) {
    records.push(record);
  }
  return records;
}

/**
 * @param {Client} client
 * @returns {Promise<string>} The block model's id.
 */
async function createImageBlock(client) {
  const model = { name: "Image", api_key: "image_block", modular_block: true };
  const { id } = await client.itemTypes.create(model);
  await client.fields.create(id, { label: "Image", api_key: "image", field_type: "file" });
  return id;
}

/**
 * Makes a block of each image. A URL is uploaded once, and not if the project has its bytes.
 * @param {Client} client
 * @param {string} block The block model's id.
 * @returns {Options}
 */
function uploadingImages(client, block) {
  /** @type {Map<string, Promise<{ id: string }>>} */
  const uploads = new Map();
  return {
    handlers: {
      async img(createNode, node) {
        assert.ok(node.type === "element");
        const url = String(node.properties?.src);
        const upload =
          uploads.get(url) ??
          client.uploads.createFromUrl({ url, skipCreationIfAlreadyExists: true });
        uploads.set(url, upload);
        const image = { upload_id: (await upload).id };
        const item = buildBlockRecord({ item_type: { type: "item_type", id: block }, image });
        // The converter's types know a block only by its id, while the API takes a new one whole.
        return createNode("block", { item: /** @type {never} */ (item) });
      },
    },
  };
}
