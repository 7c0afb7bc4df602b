// The peer for six fields: a careful team's script on the official client and converter.
//
// It fills all six new fields in one save, locked on the version that it read, and then publishes
// the record. It stops at a pending draft, and unlike runner it reads nothing back.

import assert from "node:assert/strict";

import { buildClient } from "@datocms/cma-client-node";
import { parse5ToStructuredText } from "datocms-html-to-structured-text";
import { parse } from "parse5";

import { FIELDS, RECORD_FIELDS } from "./fields-project.mjs";
import { FORK, TOKEN, inParallel } from "./support.mjs";

/** @typedef {import("@datocms/cma-client-node").Client} Client */

/** Records in hand at once: the fewest that fill the rate limit. */
const WIDTH = 4;
/** The most records that one request gives with their blocks. */
const NESTED_PAGE = 30;

/**
 * Forks, adds six fields, updates and republishes each record, and swaps the fields.
 * @param {string} baseUrl
 */
export async function convertByScript(baseUrl) {
  await buildClient({ apiToken: TOKEN, baseUrl }).environments.fork("main", { id: FORK });
  const client = buildClient({ apiToken: TOKEN, baseUrl, environment: FORK });
  await Promise.all(FIELDS.map(({ model, field }) => addField(client, model, field)));

  const query = /** @type {const} */ ({
    filter: { type: "article" },
    version: "current",
    nested: true,
    order_by: "id_ASC",
  });
  const paging = { perPage: NESTED_PAGE, concurrency: WIDTH };
  const records = [];
  for await (const record of client.items.listPagedIterator(query, paging)) records.push(record);

  await inParallel(records, WIDTH, async (record) => {
    const { id, meta } = record;
    assert.equal(meta.status, "published", `publishing record ${id} would send a draft live`);
    const own = RECORD_FIELDS.map(async (key) => [`new_${key}`, await convert(record[key])]);
    const blocks = /** @type {import("./project.mjs").Resource[]} */ (record.sections);
    const sections = blocks.map(async (block) => {
      const attributes = { new_text: await convert(block.attributes.text) };
      return { type: "item", id: block.id, attributes };
    });
    await client.items.update(id, {
      ...Object.fromEntries(await Promise.all(own)),
      sections: await Promise.all(sections),
      meta: { current_version: meta.current_version },
    });
    await client.items.publish(id);
  });

  await Promise.all(
    FIELDS.map(async ({ model, field }) => {
      await client.fields.destroy(`${model}::${field}`);
      await client.fields.update(`${model}::new_${field}`, { label: field, api_key: field });
    }),
  );
}

/** @param {unknown} html */
function convert(html) {
  return parse5ToStructuredText(parse(String(html)));
}

/**
 * @param {Client} client
 * @param {string} model
 * @param {string} field The key of the old field.
 */
function addField(client, model, field) {
  return client.fields.create(model, {
    label: `New ${field}`,
    api_key: `new_${field}`,
    field_type: "structured_text",
    validators: {
      structured_text_blocks: { item_types: [] },
      structured_text_links: { item_types: [] },
    },
  });
}
