// Whole migrations against a mock with the API's rate limit and some latency: runner beside a
// script on the official client. Each run has a mock of its own, and all go at once, since they
// wait on the network. One kind of proxy counts the requests of all.
//
//   node benches/api.mjs [--records 2000] [--only NAME,...] [--sequential]
//
// The other sizes follow from `--records`. `--sequential` adds a script that takes one published
// record at a time, and so doubles the wait.

import assert from "node:assert/strict";
import { parseArgs } from "node:util";

import { html, mixed, withDrafts, withImages, withNestedBlocks } from "./kinds.mjs";
import { NETWORK, WINDOW_SECONDS, counted, floorSeconds } from "./network.mjs";
import { assertMigrated, seed, seedUnrelated } from "./project.mjs";
import { migrateByScript } from "./script.mjs";
import { migrate, positive, printHardware, printTable, rehearse, withMock } from "./support.mjs";

/**
 * @typedef {object} Case
 * @property {string} title
 * @property {import("./project.mjs").Content} content
 * @property {number[]} sizes Two of them tell what each further record costs.
 * @property {number[]} scripts How many records each script has in hand at once.
 */

/** @typedef {{ records: number, seconds: number, requests: number, refused: number }} Result */

const BYTES = 2000;
// The fewest records at a time that fill the limit: three requests of 150 ms fall just short of it.
const WIDTH = 4;
// The official client sleeps for a second before it asks for an upload's job.
const WIDTH_WITH_IMAGES = 8;
const DRY_RUN = { articles: 30, unrelated: 1500 };

const { values } = parseArgs({
  options: {
    records: { type: "string", default: "2000" },
    only: { type: "string" },
    sequential: { type: "boolean" },
  },
});
const records = positive("--records", values.records);
const quarter = Math.ceil(records / 4);
// A model of up to 100 records goes in turn, which would hide what a further record costs.
const twoSizes = [Math.ceil(records / 20) + 1, 3 * Math.ceil(records / 20)];

/** @type {Record<string, Case>} */
const CASES = {
  published: {
    title: "Published",
    content: html(BYTES),
    sizes: [records],
    scripts: values.sequential ? [WIDTH, 1] : [WIDTH],
  },
  images: {
    title: "A new image in each",
    content: withImages(BYTES, "foreign"),
    sizes: twoSizes,
    scripts: [WIDTH_WITH_IMAGES],
  },
  lookalikes: {
    title: "A new image whose URL looks like an upload's",
    content: withImages(BYTES, "lookalike"),
    sizes: twoSizes,
    scripts: [WIDTH_WITH_IMAGES],
  },
  drafts: {
    title: "A pending draft in each",
    content: withDrafts(BYTES),
    sizes: twoSizes,
    scripts: [WIDTH],
  },
  mix: { title: "A mix", content: mixed(BYTES), sizes: [quarter], scripts: [WIDTH_WITH_IMAGES] },
  blocks: {
    title: "Nested blocks",
    content: withNestedBlocks(BYTES),
    sizes: [quarter],
    scripts: [],
  },
};
const NAMES = [...Object.keys(CASES), "dry"];
const chosen = values.only?.split(",") ?? NAMES;
assert.ok(
  chosen.every((name) => NAMES.includes(name)),
  `--only takes ${NAMES.join(", ")}`,
);

/** @param {number} [script] Its width; runner migrates if left out. */
function contender(script) {
  return script ? `script, ${script} at a time` : "runner";
}

/**
 * @param {Case} which
 * @param {number} records
 * @param {number} [script]
 * @returns {Promise<Result>}
 */
function race({ title, content }, records, script) {
  return withMock(NETWORK, async (baseUrl) => {
    await seed(baseUrl, content, records);
    const run = await counted(baseUrl, (url) =>
      script ? migrateByScript(url, script, content) : migrate(url, content.migration),
    );
    await assertMigrated(baseUrl, content, records);
    const figures = `${run.seconds.toFixed(1)} s, ${run.requests} requests`;
    console.error(`${title}, ${records}, ${contender(script)}: ${figures}, checked`);
    return { records, ...run };
  });
}

/**
 * A row of the table for each contender, which describes its largest run.
 * @param {Case} which
 */
async function rows(which) {
  const results = await Promise.all(
    [undefined, ...which.scripts].map(async (script) => {
      const runs = await Promise.all(which.sizes.map((size) => race(which, size, script)));
      return { script, small: runs[0], large: runs[runs.length - 1] };
    }),
  );
  return results.map(({ script, small, large }) => [
    which.title,
    contender(script),
    large.records,
    (large.requests / large.records).toFixed(2),
    small === large
      ? ""
      : ((large.requests - small.requests) / (large.records - small.records)).toFixed(2),
    `${large.seconds.toFixed(1)} s`,
    (large.seconds / floorSeconds(large.records)).toFixed(2),
    `${((100 * large.refused) / large.requests).toFixed(2)}%`,
    script ? `${(large.seconds / results[0].large.seconds).toFixed(2)}×` : "",
  ]);
}

function dryRun() {
  return withMock(NETWORK, async (baseUrl) => {
    const [{ articles, unrelated }, content] = [DRY_RUN, html(BYTES)];
    await seed(baseUrl, content, articles);
    await seedUnrelated(baseUrl, unrelated);
    const run = await counted(baseUrl, (url) => rehearse(url, content.migration, articles));
    assert.equal(run.writes, 0, "a dry run sends nothing but GETs");
    const figures = `${run.requests} requests and ${run.seconds.toFixed(1)} s`;
    return `A dry run of ${articles} articles beside ${unrelated} other records takes ${figures}.`;
  });
}

const [table, dry] = await Promise.all([
  Promise.all(chosen.filter((name) => name in CASES).map((name) => rows(CASES[name]))),
  chosen.includes("dry") && dryRun(),
]);
printTable(
  [
    "Content",
    "Run",
    "Records",
    "Requests a record",
    "Each further record",
    "Wall time",
    "× floor",
    "429s",
    "runner's speed-up",
  ],
  table.flat(),
);
if (dry) console.log(dry);
console.log(
  `Against the mock: ${NETWORK.latencyMs} ms of latency, ${NETWORK.rateLimit} requests in ` +
    `${WINDOW_SECONDS} s. The floor is one request a record. A further record's requests are ` +
    `the difference between ${twoSizes.join(" and ")} records. The mix has two locales, an image ` +
    `in every other record and a pending draft in every fifth.`,
);
printHardware();
