// Memory and time as a project grows tenfold, against a mock with no rate limit and no latency.
// The mock is another process, and keeps every version of every record in its own memory.
//
//   node benches/scale.mjs [--records 100000]

import { parseArgs } from "node:util";

import { assertMigrated, html, seed } from "./project.mjs";
import { migrate, positive, printHardware, printTable, withMock } from "./support.mjs";

const NETWORK = { latencyMs: 0, rateLimit: 0 };
const CONTENT = html(5000);

const { values } = parseArgs({ options: { records: { type: "string", default: "100000" } } });
const many = positive("--records", values.records);
const few = Math.ceil(many / 10);

/**
 * @param {string} baseUrl
 * @param {number} records
 */
async function realRun(baseUrl, records) {
  const measured = await migrate(baseUrl, CONTENT.migration);
  await assertMigrated(baseUrl, CONTENT, records);
  console.error(`${records} records: ${measured.wall.toFixed(1)} s, checked`);
  return measured;
}

/**
 * @param {string} name
 * @param {number} records
 * @param {import("./support.mjs").Measured} measured
 */
function row(name, records, { wall, cpu, peak }) {
  return [name, records, `${wall.toFixed(1)} s`, `${cpu.toFixed(1)} s`, `${peak.toFixed(0)} MB`];
}

const [dry, small] = await withMock(NETWORK, async (baseUrl) => {
  await seed(baseUrl, CONTENT, few);
  return [await migrate(baseUrl, CONTENT.migration, ["--dry-run"]), await realRun(baseUrl, few)];
});
const large = await withMock(NETWORK, async (baseUrl) => {
  await seed(baseUrl, CONTENT, many);
  return realRun(baseUrl, many);
});

printTable(
  ["Run", "Records of 5 KB", "Wall time", "CPU time", "Peak memory"],
  [row("Dry", few, dry), row("Real", few, small), row("Real", many, large)],
);
console.log(`The larger run takes ${(large.peak / small.peak).toFixed(2)} times the memory.`);
console.log(`The dry run takes ${dry.seconds.toFixed(1)} s once it has read the records.`);
printHardware();
