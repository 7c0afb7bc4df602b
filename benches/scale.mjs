// Memory and time as a project grows tenfold, against a mock with no rate limit and no latency.
// The mock is another process, and keeps every version of every record in its own memory.
//
//   node benches/scale.mjs [--records 100000]

import { parseArgs } from "node:util";

import { html } from "./kinds.mjs";
import { assertMigrated, seed } from "./project.mjs";
import { migrate, positive, printHardware, printTable, rehearse, withMock } from "./support.mjs";

const NETWORK = { latencyMs: 0, rateLimit: 0 };
const CONTENT = html(5000);

const { values } = parseArgs({ options: { records: { type: "string", default: "100000" } } });
const many = positive("--records", values.records);
const few = Math.ceil(many / 10);

/**
 * A dry run and then the real one, on a project of its own.
 * @param {number} records
 */
function bothRuns(records) {
  return withMock(NETWORK, async (baseUrl) => {
    await seed(baseUrl, CONTENT, records);
    const dry = await rehearse(baseUrl, CONTENT.migration, records);
    console.error(`${records} records, dry: ${dry.wall.toFixed(1)} s, checked`);
    const real = await migrate(baseUrl, CONTENT.migration);
    await assertMigrated(baseUrl, CONTENT, records);
    console.error(`${records} records, real: ${real.wall.toFixed(1)} s, checked`);
    return { dry, real };
  });
}

/**
 * @param {string} name
 * @param {number} records
 * @param {import("./support.mjs").Measured} measured
 */
function row(name, records, { wall, cpu, peak }) {
  return [name, records, `${wall.toFixed(1)} s`, `${cpu.toFixed(1)} s`, `${peak.toFixed(0)} MB`];
}

const small = await bothRuns(few);
const large = await bothRuns(many);

printTable(
  ["Run", "Records of 5 KB", "Wall time", "CPU time", "Peak memory"],
  [
    row("Real", few, small.real),
    row("Real", many, large.real),
    row("Dry", few, small.dry),
    row("Dry", many, large.dry),
  ],
);
for (const run of /** @type {const} */ (["real", "dry"])) {
  const growth = (large[run].peak / small[run].peak).toFixed(2);
  console.log(`The larger ${run} run takes ${growth} times the memory.`);
}
console.log(`The smaller dry run takes ${small.dry.seconds.toFixed(1)} s once it has its copy.`);
printHardware();
