// Traffic recorded from the real API replays against the mock with the recorded statuses, those
// inside job results included.

import assert from "node:assert/strict";
import { readFile, readdir } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";

import { NEEDS_SHARED, PIXEL, SHARED_DIR, TOKEN, startMock } from "./support.mjs";

/**
 * @typedef {object} Resource
 * @property {string} [id]
 * @property {string} [type]
 * @property {{ status?: number, payload?: Body, url?: string, request_headers?: Record<string, string> }} [attributes]
 *
 * @typedef {{ data?: Resource }} Body
 * @typedef {{ status: number, body?: Body }} Answer
 * @typedef {{ method: string, path: string, body?: unknown }} Request
 * @typedef {{ request: Request, response: Answer & { headers: Record<string, string> } }} Exchange
 */

/**
 * Where the API has changed since the recording, and the status that the mock gives instead.
 * `PUT /items/publish` and `PUT /items/unpublish` are retired: their paths now read as an update
 * with no body, and so their jobs never exist.
 * @type {Record<string, Record<number, number>>}
 */
const CHANGED = { "publish-batch-legacy.json": { 4: 422, 5: 404, 7: 422, 8: 404 } };

/** Replays one recording, translating the recorded ids into the mock's. */
class Replay {
  /** @type {Map<string, string>} */
  ids = new Map();
  /** @type {Map<string, Resource["attributes"]>} Upload requests, by their recorded path. */
  signed = new Map();

  /** @param {string} baseUrl */
  constructor(baseUrl) {
    this.baseUrl = baseUrl;
  }

  /**
   * Pairs each recorded id with what the mock has in the same place.
   * @param {unknown} recorded
   * @param {unknown} actual
   */
  learn(recorded, actual) {
    if (typeof recorded === "string" && typeof actual === "string") {
      const isId = /^(\d{5,}|[0-9a-f]{24}|\/\d+\/.+)$/.test(recorded);
      if (isId && !this.ids.has(recorded)) this.ids.set(recorded, actual);
    } else if (recorded && actual && typeof recorded === "object" && typeof actual === "object") {
      for (const [key, value] of Object.entries(recorded))
        this.learn(value, Reflect.get(actual, key));
    }
  }

  /**
   * @param {Exchange} exchange
   * @returns {Promise<Answer>}
   */
  async send({ request, response }) {
    if (!request.path.startsWith("/")) return this.store(request);
    const translate = (/** @type {string} */ text) => this.ids.get(text) ?? text;
    // Request headers were not recorded, but each response names the environment that gave it.
    const environment = response.headers["x-environment"];
    const answer = await fetch(this.baseUrl + request.path.replace(/(?<=[/=])\w+/g, translate), {
      method: request.method,
      headers: {
        accept: "application/json",
        authorization: `Bearer ${TOKEN}`,
        "content-type": "application/json",
        "x-api-version": "3",
        ...(environment ? { "x-environment": environment } : {}),
      },
      body: request.body
        ? JSON.stringify(request.body, (_, value) =>
            typeof value === "string" ? translate(value) : value,
          )
        : undefined,
    });
    const body = /** @type {Body} */ (await answer.json());
    if (answer.status === response.status) this.learn(response.body?.data, body.data);
    if (body.data?.type === "upload_request")
      this.signed.set(String(response.body?.data?.id), body.data.attributes);
    return { status: answer.status, body };
  }

  /**
   * Sends bytes to the URL that the mock signed. The recorded URL only says which one that is.
   * @param {Request} request
   * @returns {Promise<Answer>}
   */
  async store(request) {
    const signed = this.signed.get(new URL(request.path).pathname);
    assert.ok(signed?.url, `the mock signed no URL for ${request.path}`);
    assert.equal(new URL(signed.url).origin, this.baseUrl);
    const headers = { "content-type": "application/octet-stream", ...signed.request_headers };
    return { status: (await fetch(signed.url, { method: "PUT", headers, body: PIXEL })).status };
  }
}

/**
 * The HTTP status, followed by the job's own if the answer is a job result.
 * @param {Answer} answer
 */
function statuses({ status, body }) {
  return body?.data?.type === "job_result" ? [status, body.data.attributes?.status] : [status];
}

/**
 * A poll that found its job still running says how slow the real API was, and the jobs of
 * `runner mock` finish at once.
 * @param {Exchange} exchange
 */
function isEarlyPoll({ request, response }) {
  return request.path.startsWith("/job-results/") && response.status === 404;
}

test("every recording replays with its recorded statuses", NEEDS_SHARED, async (t) => {
  const dir = join(String(SHARED_DIR), "cma", "recordings");
  const names = (await readdir(dir)).filter(
    (name) => name.endsWith(".json") && name !== "hyperschema.json",
  );
  const count = { same: 0, changed: 0, earlyPolls: 0 };

  for (const name of names) {
    await t.test(name, async (t) => {
      /** @type {{ exchanges: Exchange[] }} */
      const { exchanges } = JSON.parse(await readFile(join(dir, name), "utf8"));
      const replay = new Replay(await startMock(t));
      for (const [index, exchange] of exchanges.entries()) {
        const changed = CHANGED[name]?.[index];
        const early = isEarlyPoll(exchange);
        const answer = await replay.send(exchange);
        const { method, path } = exchange.request;
        const context = `exchange ${index}, ${method} ${path}: ${JSON.stringify(answer.body)}`;
        if (early) assert.equal(answer.status, 200, context);
        else
          assert.deepEqual(
            statuses(answer),
            changed ? [changed] : statuses(exchange.response),
            context,
          );
        count[early ? "earlyPolls" : changed ? "changed" : "same"] += 1;
      }
    });
  }

  assert.ok(count.same > 0, `no recordings in ${dir}`);
  t.diagnostic(`${names.length} recordings: ${JSON.stringify(count)}`);
});
