// The peer: the migration that a team would write on the official client and converter.

import assert from "node:assert/strict";

import { buildClient } from "@datocms/cma-client-node";
import { parse5ToStructuredText } from "datocms-html-to-structured-text";
import { parse } from "parse5";

import { FORK, TOKEN, inParallel } from "./support.mjs";

/**
 * Forks, adds a field, updates and republishes each record, and swaps the fields.
 * @param {string} baseUrl
 * @param {number} concurrency How many records are in hand at once.
 */
export async function migrateByScript(baseUrl, concurrency) {
  await buildClient({ apiToken: TOKEN, baseUrl }).environments.fork("main", { id: FORK });
  const client = buildClient({ apiToken: TOKEN, baseUrl, environment: FORK });
  const old = (await client.fields.list("article")).find(({ api_key }) => api_key === "body");
  assert.ok(old);
  const none = { item_types: [] };
  const field = await client.fields.create("article", {
    label: "New body",
    api_key: "new_body",
    field_type: "structured_text",
    validators: { structured_text_blocks: none, structured_text_links: none },
  });

  const query = { filter: { type: "article" }, version: "current" };
  const records = [];
  for await (const record of client.items.listPagedIterator(query, { perPage: 500 })) {
    records.push(record);
  }
  await inParallel(records, concurrency, async ({ id, body, meta }) => {
    const new_body = await parse5ToStructuredText(parse(String(body)));
    await client.items.update(id, { new_body });
    if (meta.status === "published") await client.items.publish(id);
  });

  await client.fields.destroy(old);
  await client.fields.update(field, { label: "body", api_key: "body" });
}
