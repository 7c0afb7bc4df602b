// A whole migration against a mock with the API's rate limit and some latency: runner beside scripts
// on the official client. Each contender has a mock of its own, and all run at once, since they wait
// on the network. One kind of proxy counts the requests of all.
//
//   node benches/api.mjs [--records 2000] [--concurrency 4] [--only NAME,...]

import assert from "node:assert/strict";
import { createServer, request as forward } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";

import { assertMigrated, html, seed, withImages, withNestedBlocks } from "./project.mjs";
import { migrateByScript } from "./script.mjs";
import { migrate, positive, printHardware, printTable, serve, withMock } from "./support.mjs";

/**
 * @typedef {object} Contender
 * @property {string} name
 * @property {import("./project.mjs").Content} content
 * @property {number} records
 * @property {number} [script] The script's concurrency; runner migrates if left out.
 */

const NETWORK = { latencyMs: 150, rateLimit: 60 };
const WINDOW_SECONDS = 3;
const BYTES = 2000;

const { values } = parseArgs({
  options: {
    records: { type: "string", default: "2000" },
    // Three requests of 150 ms at a time fall just short of the limit, so four is the fewest to fill it.
    concurrency: { type: "string", default: "4" },
    only: { type: "string" },
  },
});
const records = positive("--records", values.records);
const concurrency = positive("--concurrency", values.concurrency);
const quarter = Math.ceil(records / 4);

/** @type {Contender[]} */
const CONTENDERS = [
  { name: "runner", content: html(BYTES), records },
  { name: "sequential", content: html(BYTES), records, script: 1 },
  { name: "concurrent", content: html(BYTES), records, script: concurrency },
  { name: "images", content: withImages(BYTES), records: quarter },
  { name: "blocks", content: withNestedBlocks(BYTES), records: quarter },
  { name: "drafts", content: { ...html(BYTES), pending: true }, records: quarter },
];

/**
 * Stands before a mock and counts API requests. Those to file storage carry no token.
 * @param {string} baseUrl
 */
async function countingProxy(baseUrl) {
  const traffic = { requests: 0, refused: 0 };
  const server = createServer((request, response) => {
    const { method, url: path, headers } = request;
    if (headers.authorization) traffic.requests++;
    const onward = forward(baseUrl, { method, path, headers }, (answer) => {
      if (answer.statusCode === 429) traffic.refused++;
      answer.pipe(response.writeHead(Number(answer.statusCode), answer.headers));
    });
    request.pipe(onward).on("error", () => response.destroy());
  });
  return { url: await serve(server), traffic };
}

/** @param {Contender} contender */
function race({ name, content, records, script }) {
  return withMock(NETWORK, async (baseUrl) => {
    await seed(baseUrl, content, records);
    // Seeding has used up the current window.
    await sleep(WINDOW_SECONDS * 1000);
    const { url, traffic } = await countingProxy(baseUrl);
    const start = performance.now();
    await (script ? migrateByScript(url, script) : migrate(url, content.migration));
    const seconds = (performance.now() - start) / 1000;
    await assertMigrated(baseUrl, content, records);
    console.error(`${name}: ${seconds.toFixed(1)} s, ${traffic.requests} requests, checked`);
    return { name, records, script, seconds, ...traffic };
  });
}

/** @param {string} name */
function contender(name) {
  const found = CONTENDERS.find((it) => it.name === name);
  assert.ok(found, `--only takes ${CONTENDERS.map((it) => it.name).join(", ")}`);
  return found;
}

const results = await Promise.all((values.only?.split(",").map(contender) ?? CONTENDERS).map(race));
const ours = results.find(({ name }) => name === "runner");
printTable(
  ["Run", "Records", "Requests a record", "Wall time", "× floor", "429s", "runner's speed-up"],
  results.map(({ name, records, script, seconds, requests, refused }) => [
    script ? `script, ${script} at a time` : name === "runner" ? name : `runner, ${name}`,
    records,
    (requests / records).toFixed(3),
    `${seconds.toFixed(1)} s`,
    (seconds / ((records * WINDOW_SECONDS) / NETWORK.rateLimit)).toFixed(2),
    `${((100 * refused) / requests).toFixed(2)}%`,
    script && ours ? `${(seconds / ours.seconds).toFixed(2)}×` : "",
  ]),
);
console.log(
  `Against the mock: ${NETWORK.latencyMs} ms of latency, ${NETWORK.rateLimit} requests in ` +
    `${WINDOW_SECONDS} s. The floor is one request a record.`,
);
printHardware();
