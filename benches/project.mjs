// Fills a mock with one kind of content, and checks what a migration made of it. Plain `fetch`
// throughout, so that neither contender's client is trusted.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

import { FORK, TOKEN, inParallel } from "./support.mjs";

/**
 * @typedef {object} Resource
 * @property {string} id
 * @property {Record<string, unknown>} attributes
 * @property {{ status: string }} meta
 */

/**
 * One kind of content, in the field `body` of the model `article`.
 * @typedef {object} Content
 * @property {string} migration The TOML that converts it.
 * @property {(api: Api) => Promise<Field>} prepare Creates what the field needs.
 * @property {string[]} [locales] If the field is localized.
 * @property {(index: number) => boolean} [isPending] Whether a draft is over the published version.
 * @property {(index: number) => boolean} [hasImage] Whether a record has an image of its own.
 * @property {(index: number) => string[]} [inBlocks] Text that a record's blocks must end up with.
 */

/**
 * @typedef {object} Field
 * @property {object} attributes
 * @property {(label: string, index: number) => unknown} value
 */

const BULK = 200;

export class Api {
  /**
   * @param {string} baseUrl
   * @param {string} [environment] The primary, if left out.
   */
  constructor(baseUrl, environment) {
    this.baseUrl = baseUrl;
    this.headers = {
      authorization: `Bearer ${TOKEN}`,
      accept: "application/json",
      "content-type": "application/json",
      "x-api-version": "3",
      ...(environment && { "x-environment": environment }),
    };
  }

  /**
   * Waits out the rate limit and any job.
   * @template [T=Resource]
   * @param {string} method
   * @param {string} path
   * @param {object} [data]
   * @returns {Promise<T>}
   */
  async send(method, path, data) {
    const body = data && JSON.stringify({ data });
    const response = await fetch(this.baseUrl + path, { method, headers: this.headers, body });
    const text = await response.text();
    if (response.status === 429) {
      await sleep(1000 * Number(response.headers.get("x-ratelimit-reset") ?? 1));
      return this.send(method, path, data);
    }
    assert.ok(response.ok, `${method} ${path}: ${text.slice(0, 1000)}`);
    const answer = JSON.parse(text).data;
    if (answer.type === "job") return this.send("GET", `/job-results/${answer.id}`);
    if (answer.type !== "job_result") return answer;
    assert.ok(answer.attributes.status < 300, text);
    return answer.attributes.payload.data;
  }

  /**
   * @param {string} key
   * @param {object} attributes
   * @param {Record<string, object>} fields Attributes by key.
   * @returns {Promise<string>} The model's id.
   */
  async createModel(key, attributes, fields) {
    const model = { type: "item_type", attributes: { name: key, api_key: key, ...attributes } };
    const { id } = await this.send("POST", "/item-types", model);
    for (const [api_key, rest] of Object.entries(fields)) {
      const field = { type: "field", attributes: { label: api_key, api_key, ...rest } };
      await this.send("POST", `/item-types/${id}/fields`, field);
    }
    return id;
  }

  /**
   * @param {"current" | "published"} version
   * @param {boolean} nested
   */
  async *articles(version, nested) {
    const limit = nested ? 30 : 500;
    const query = `filter[type]=article&version=${version}&nested=${nested}&page[limit]=${limit}`;
    for (let offset = 0; ; offset += limit) {
      /** @type {Resource[]} */
      const page = await this.send("GET", `/items?${query}&page[offset]=${offset}`);
      yield* page;
      if (page.length < limit) return;
    }
  }
}

/**
 * A record or a block.
 * @param {string} model
 * @param {object} attributes
 */
export function item(model, attributes) {
  const item_type = { data: { type: "item_type", id: model } };
  return { type: "item", attributes, relationships: { item_type } };
}

/** @param {string[]} models */
export function modularField(...models) {
  return { field_type: "rich_text", validators: { rich_text_blocks: { item_types: models } } };
}

/**
 * @param {"Live" | "Draft"} version
 * @param {number} index
 * @param {string} [locale]
 */
function label(version, index, locale) {
  return `${version} text of record ${index}${locale ? ` in ${locale}` : ""}.`;
}

/**
 * @param {Api} api
 * @param {number} records
 * @param {(number: number) => object} record
 * @returns {Promise<string[]>} Their ids, by number.
 */
export async function createPublished(api, records, record) {
  const ids = Array.from({ length: records }, () => "");
  await inParallel(ids, 8, async (_, number) => {
    ids[number] = (await api.send("POST", "/items", record(number))).id;
  });
  for (let start = 0; start < records; start += BULK) {
    const data = ids.slice(start, start + BULK).map((id) => ({ type: "item", id }));
    const operation = { type: "item_bulk_publish_operation", relationships: { items: { data } } };
    await api.send("POST", "/items/bulk/publish", operation);
  }
  return ids;
}

/**
 * Creates and publishes the records.
 * @param {string} baseUrl
 * @param {Content} content
 * @param {number} records
 */
export async function seed(baseUrl, content, records) {
  const api = new Api(baseUrl);
  const { locales, isPending } = content;
  if (locales) await api.send("PUT", "/site", { type: "site", attributes: { locales } });
  const { attributes, value } = await content.prepare(api);
  /** @type {(version: "Live" | "Draft", index: number) => unknown} */
  const body = (version, index) =>
    locales
      ? Object.fromEntries(locales.map((it) => [it, value(label(version, index, it), index)]))
      : value(label(version, index), index);
  const fields = {
    number: { field_type: "integer" },
    body: { ...attributes, localized: Boolean(locales) },
  };
  const model = await api.createModel("article", { draft_mode_active: true }, fields);
  const ids = await createPublished(api, records, (number) =>
    item(model, { number, body: body("Live", number) }),
  );
  await inParallel(ids, 8, async (id, number) => {
    if (!isPending?.(number)) return;
    const attributes = { body: body("Draft", number) };
    await api.send("PUT", `/items/${id}`, { type: "item", id, attributes });
  });
}

/**
 * Creates records that no migration touches and no article links to. Each has a block, so they can
 * be copied only 30 at a time.
 * @param {string} baseUrl
 * @param {number} records
 */
export async function seedUnrelated(baseUrl, records) {
  const api = new Api(baseUrl);
  const text = { field_type: "string" };
  const feature = await api.createModel("feature_block", { modular_block: true }, { text });
  const model = await api.createModel("product", {}, { features: modularField(feature) });
  await inParallel(Array.from({ length: records }), 8, (_, index) =>
    api.send(
      "POST",
      "/items",
      item(model, { features: [item(feature, { text: `Feature ${index}` })] }),
    ),
  );
}

/**
 * Fails unless, in the fork, both versions of every record hold their own words as Structured Text,
 * in each locale and with the record's own image, and it has the status that it was seeded with.
 * @param {string} baseUrl
 * @param {Content} content
 * @param {number} records
 */
export async function assertMigrated(baseUrl, { locales, isPending, hasImage, inBlocks }, records) {
  const api = new Api(baseUrl, FORK);
  /** @type {Map<string, number>} The record that has each upload. */
  const owners = new Map();
  for (const version of /** @type {const} */ (["current", "published"])) {
    const seen = new Set();
    for await (const { attributes, meta } of api.articles(version, Boolean(inBlocks ?? hasImage))) {
      const number = Number(attributes.number);
      const isDraft = isPending?.(number) && version === "current";
      const name = `the ${version} version of record ${number}`;
      for (const locale of locales ?? [undefined]) {
        const body = JSON.stringify(locale ? Object(attributes.body)[locale] : attributes.body);
        const span = `"value":"${label(isDraft ? "Draft" : "Live", number, locale)}"`;
        for (const part of ['"schema":"dast"', span, ...(inBlocks?.(number) ?? [])]) {
          assert.ok(body.includes(part), `${name} lacks ${part}`);
        }
        const upload = /"upload_id":"([^"]+)"/.exec(body)?.[1];
        assert.equal(Boolean(upload), Boolean(hasImage?.(number)), `whether ${name} has an image`);
        if (!upload) continue;
        assert.equal(owners.get(upload) ?? number, number, `${name} has another's image`);
        owners.set(upload, number);
      }
      if (version === "current") assert.equal(meta.status, isDraft ? "updated" : "published");
      seen.add(number);
    }
    assert.equal(seen.size, records, `records with a ${version} version`);
  }
}
