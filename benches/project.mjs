// Fills a mock with one kind of content, and checks what a migration made of it. Plain `fetch`
// throughout, so that neither contender's client is trusted.

import assert from "node:assert/strict";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

import { article } from "./content.mjs";
import { FORK, TOKEN, inParallel, serve } from "./support.mjs";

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
 * @property {boolean} [pending] Whether every record has a draft over its published version.
 * @property {(index: number) => string[]} [inBlocks] Text that a record's blocks must end up with.
 */

/**
 * @typedef {object} Field
 * @property {object} attributes
 * @property {(label: string, index: number) => unknown} value
 */

const CONVERT = '[[convert]]\nmodel = "article"\nfield = "body"\n';
const BULK = 200;

class Api {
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
function item(model, attributes) {
  const item_type = { data: { type: "item_type", id: model } };
  return { type: "item", attributes, relationships: { item_type } };
}

/** @param {string[]} models */
function modularField(...models) {
  return { field_type: "rich_text", validators: { rich_text_blocks: { item_types: models } } };
}

/** @param {(label: string, index: number) => string} value */
function htmlField(value) {
  const appearance = { editor: "wysiwyg", parameters: {}, addons: [] };
  return { attributes: { field_type: "text", appearance }, value };
}

/**
 * @param {number} bytes
 * @returns {Content}
 */
export function html(bytes) {
  const field = htmlField((label, index) => article(label, bytes, index));
  return { migration: CONVERT, prepare: async () => field };
}

/**
 * HTML with one image a record, no two the same.
 * @param {number} bytes
 * @returns {Content}
 */
export function withImages(bytes) {
  return {
    migration: `${CONVERT}images = { block = "image_block", field = "image" }\n`,
    inBlocks: () => ['"upload_id":"'],
    async prepare() {
      const server = createServer((request, response) => {
        const drawing = `<text>${encodeURIComponent(String(request.url))}</text>`;
        response.setHeader("content-type", "image/svg+xml");
        response.end(`<svg xmlns="http://www.w3.org/2000/svg">${drawing}</svg>`);
      });
      const host = await serve(server);
      return htmlField((label, at) => `<img src="${host}/${at}.svg">${article(label, bytes, at)}`);
    },
  };
}

/**
 * Modular Content: a block of HTML to flatten, and a section of two notes that stays a block.
 * @param {number} bytes
 * @returns {Content}
 */
export function withNestedBlocks(bytes) {
  const notes = (/** @type {number} */ index) => [`First of ${index}.`, `Second of ${index}.`];
  return {
    migration: `${CONVERT}[convert.blocks]\ntext_block = { as = "html", field = "text" }\n`,
    inBlocks: notes,
    async prepare(api) {
      const [block, text] = [{ modular_block: true }, { field_type: "text" }];
      const prose = await api.createModel("text_block", block, { text });
      const note = await api.createModel("note_block", block, { text });
      const section = await api.createModel("section_block", block, { notes: modularField(note) });
      return {
        attributes: modularField(prose, section),
        value: (label, index) => [
          item(prose, { text: article(label, bytes, index) }),
          item(section, { notes: notes(index).map((text) => item(note, { text })) }),
        ],
      };
    },
  };
}

/**
 * @param {"Live" | "Draft"} version
 * @param {number} index
 */
function label(version, index) {
  return `${version} text of record ${index}.`;
}

/**
 * Creates and publishes the records.
 * @param {string} baseUrl
 * @param {Content} content
 * @param {number} records
 */
export async function seed(baseUrl, content, records) {
  const api = new Api(baseUrl);
  const body = await content.prepare(api);
  const fields = { number: { field_type: "integer" }, body: body.attributes };
  const model = await api.createModel("article", { draft_mode_active: true }, fields);
  const ids = Array.from({ length: records }, () => "");
  await inParallel(ids, 8, async (_, number) => {
    const record = item(model, { number, body: body.value(label("Live", number), number) });
    ids[number] = (await api.send("POST", "/items", record)).id;
  });
  for (let start = 0; start < records; start += BULK) {
    const data = ids.slice(start, start + BULK).map((id) => ({ type: "item", id }));
    const operation = { type: "item_bulk_publish_operation", relationships: { items: { data } } };
    await api.send("POST", "/items/bulk/publish", operation);
  }
  if (!content.pending) return;
  await inParallel(ids, 8, (id, number) => {
    const attributes = { body: body.value(label("Draft", number), number) };
    return api.send("PUT", `/items/${id}`, { type: "item", id, attributes });
  });
}

/**
 * Fails unless, in the fork, both versions of every record hold their own words as Structured Text
 * and the record has the status that it was seeded with.
 * @param {string} baseUrl
 * @param {Content} content
 * @param {number} records
 */
export async function assertMigrated(baseUrl, { pending, inBlocks }, records) {
  const api = new Api(baseUrl, FORK);
  for (const version of /** @type {const} */ (["current", "published"])) {
    const isDraft = pending && version === "current";
    const seen = new Set();
    for await (const { attributes, meta } of api.articles(version, Boolean(inBlocks))) {
      const [number, body] = [Number(attributes.number), JSON.stringify(attributes.body)];
      const span = `"value":"${label(isDraft ? "Draft" : "Live", number)}"`;
      for (const part of ['"schema":"dast"', span, ...(inBlocks?.(number) ?? [])]) {
        assert.ok(body.includes(part), `the ${version} version of record ${number} lacks ${part}`);
      }
      if (version === "current") assert.equal(meta.status, pending ? "updated" : "published");
      seen.add(number);
    }
    assert.equal(seen.size, records, `records with a ${version} version`);
  }
}
