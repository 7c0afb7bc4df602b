// Six fields of each record in one migration, three of them in its blocks: runner beside a script
// that writes each record once. Each has a mock of its own, and both go at once, since they wait on
// the network.
//
//   node benches/fields.mjs [--records 2000] [--only runner|script]

import assert from "node:assert/strict";
import { parseArgs } from "node:util";

import { MIGRATION, assertConverted, seedArticles } from "./fields-project.mjs";
import { convertByScript } from "./fields-script.mjs";
import { NETWORK, WINDOW_SECONDS, counted, floorSeconds } from "./network.mjs";
import { migrate, positive, printHardware, printTable, withMock } from "./support.mjs";

/** @type {Record<string, (baseUrl: string) => Promise<unknown>>} */
const CONTENDERS = {
  runner: (baseUrl) => migrate(baseUrl, MIGRATION),
  script: convertByScript,
};

const { values } = parseArgs({
  options: { records: { type: "string", default: "2000" }, only: { type: "string" } },
});
const records = positive("--records", values.records);
const chosen = Object.keys(CONTENDERS).filter((name) => name === (values.only ?? name));
assert.ok(chosen.length > 0, `--only takes ${Object.keys(CONTENDERS).join(" or ")}`);

/**
 * Migrates a project of its own, checks the result, and gives a row of the table.
 * @param {string} name
 */
function race(name) {
  return withMock(NETWORK, async (baseUrl) => {
    await seedArticles(baseUrl, records);
    const { seconds, requests, refused } = await counted(baseUrl, CONTENDERS[name]);
    await assertConverted(baseUrl, records);
    console.error(`${name}: ${seconds.toFixed(1)} s, ${requests} requests, checked`);
    return [
      name,
      records,
      `${seconds.toFixed(1)} s`,
      requests,
      (requests / records).toFixed(2),
      (seconds / floorSeconds(records)).toFixed(2),
      `${((100 * refused) / requests).toFixed(2)}%`,
    ];
  });
}

printTable(
  ["Run", "Records", "Wall time", "Requests", "Requests a record", "× floor", "429s"],
  await Promise.all(chosen.map(race)),
);
console.log(
  `Against the mock: ${NETWORK.latencyMs} ms of latency, ${NETWORK.rateLimit} requests in ` +
    `${WINDOW_SECONDS} s. The floor is one write a record: ${floorSeconds(records).toFixed(1)} s.`,
);
printHardware();
