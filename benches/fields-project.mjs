// Published articles with six HTML fields: three of their own, and one in each of three blocks.

import assert from "node:assert/strict";

import { article } from "./content.mjs";
import { HTML_FIELD } from "./kinds.mjs";
import { Api, createPublished, item, modularField } from "./project.mjs";
import { FORK } from "./support.mjs";

export const RECORD_FIELDS = ["intro", "body", "outro"];

/** Each has the field `text`, and an article's `sections` has one block of each, in this order. */
export const BLOCK_MODELS = ["text_block", "quote_block", "aside_block"];

/** Every field that is converted. */
export const FIELDS = [
  ...RECORD_FIELDS.map((field) => ({ model: "article", field })),
  ...BLOCK_MODELS.map((model) => ({ model, field: "text" })),
];

export const MIGRATION = FIELDS.map(
  ({ model, field }) => `[[convert]]\nmodel = "${model}"\nfield = "${field}"\n`,
).join("\n");

const BYTES_A_FIELD = 1000;

/**
 * @param {string} place The key of an article's field, or of a block's model.
 * @param {number} number
 */
function label(place, number) {
  return `The ${place} of record ${number}.`;
}

/**
 * @param {string} baseUrl
 * @param {number} records
 */
export async function seedArticles(baseUrl, records) {
  const api = new Api(baseUrl);
  const blocks = await Promise.all(
    BLOCK_MODELS.map((key) => api.createModel(key, { modular_block: true }, { text: HTML_FIELD })),
  );
  const fields = {
    number: { field_type: "integer" },
    ...Object.fromEntries(RECORD_FIELDS.map((key) => [key, HTML_FIELD])),
    sections: modularField(...blocks),
  };
  const model = await api.createModel("article", { draft_mode_active: true }, fields);
  await createPublished(api, records, (number) => {
    const html = (/** @type {string} */ place) =>
      article(label(place, number), BYTES_A_FIELD, number);
    return item(model, {
      number,
      ...Object.fromEntries(RECORD_FIELDS.map((key) => [key, html(key)])),
      sections: blocks.map((block, at) => item(block, { text: html(BLOCK_MODELS[at]) })),
    });
  });
}

/**
 * Fails unless, in the fork, every record is published, and each of its six fields holds its own
 * words as Structured Text under the old key.
 * @param {string} baseUrl
 * @param {number} records
 */
export async function assertConverted(baseUrl, records) {
  const api = new Api(baseUrl, FORK);
  for (const version of /** @type {const} */ (["current", "published"])) {
    const seen = new Set();
    for await (const { attributes, meta } of api.articles(version, true)) {
      const number = Number(attributes.number);
      const name = `the ${version} version of record ${number}`;
      const sections = /** @type {import("./project.mjs").Resource[]} */ (attributes.sections);
      assert.equal(sections.length, BLOCK_MODELS.length, `the blocks of ${name}`);
      const values = [
        ...RECORD_FIELDS.map((place) => ({ place, value: attributes[place] })),
        ...BLOCK_MODELS.map((place, at) => ({ place, value: sections[at].attributes.text })),
      ];
      for (const { place, value } of values) {
        for (const part of ['"schema":"dast"', `"value":"${label(place, number)}"`]) {
          assert.ok(JSON.stringify(value).includes(part), `the ${place} of ${name} lacks ${part}`);
        }
      }
      if (version === "current") assert.equal(meta.status, "published", name);
      seen.add(number);
    }
    assert.equal(seen.size, records, `records with a ${version} version`);
  }
}
