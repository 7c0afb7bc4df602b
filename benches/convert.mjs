// `runner convert --jsonl` beside the official converter, each held to one core, by CPU time.
// runner's figure includes starting, reading and parsing its input; the official one's is warm and
// does not. SHARED_DIR has the corpus and the official converter's wrapper, which is installed in a
// scratch folder unless TOOLS_DIR names an installed copy. No URL in the corpus is fetched.
//
//   SHARED_DIR=../shared node benches/convert.mjs [--records 6000]

import assert from "node:assert/strict";
import { createReadStream } from "node:fs";
import { cp, readFile, rm, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { parseArgs } from "node:util";

import { article } from "./content.mjs";
import { RUNNER, measure, positive, printHardware, printTable, scratchDir } from "./support.mjs";

/** @typedef {{ id: string, format: string, input: string }} Document */
/** @typedef {{ file: string, ids: string[], megabytes: number }} Batch */

const CORPORA = {
  "WordPress HTML": ["wp-theme-test", "wp-blocks", "wptest"],
  "Markdown posts": ["rust-blog"],
};
const ROUNDS = 5;
const TURNS = 15;

const { values } = parseArgs({ options: { records: { type: "string", default: "6000" } } });
const records = positive("--records", values.records);
assert.ok(process.env.SHARED_DIR, "set SHARED_DIR to the folder that has corpus/ and tools/");
const shared = resolve(process.env.SHARED_DIR);

const status = await readFile("/proc/self/status", "utf8");
const ONE_CORE = ["taskset", "--cpu-list", /Cpus_allowed_list:\s*(\d+)/.exec(status)?.[1] ?? "0"];

async function installTools() {
  const cwd = scratchDir();
  await cp(join(shared, "tools"), cwd, { recursive: true });
  await measure(["npm", "install", "--no-audit", "--no-fund"], { cwd });
  return cwd;
}

/**
 * @param {string} name
 * @returns {Promise<Document[]>}
 */
async function readCorpus(name) {
  const lines = (await readFile(join(shared, "corpus", `${name}.jsonl`), "utf8")).split("\n");
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

/**
 * Writes all of `documents` as often as it takes to have `count`.
 * @param {Document[]} documents
 * @param {number} count
 * @returns {Promise<Batch>}
 */
async function repeated(documents, count) {
  const length = Math.ceil(count / documents.length);
  const all = Array.from({ length }, () => documents).flat();
  const file = join(scratchDir(), "input.jsonl");
  await writeFile(file, all.map((document) => `${JSON.stringify(document)}\n`).join(""));
  const bytes = all.reduce((sum, { input }) => sum + Buffer.byteLength(input), 0);
  return { file, ids: all.map(({ id }) => id), megabytes: bytes / 1e6 };
}

/**
 * Fails unless every document was converted, in order.
 * @param {string} output
 * @param {string[]} ids
 */
async function assertAnswered(output, ids) {
  const answered = [];
  for await (const line of createInterface({ input: createReadStream(output) })) {
    const { id, value, error } = JSON.parse(line);
    assert.ok(value === null || value?.schema === "dast", `${id}: ${error}`);
    answered.push(id);
  }
  assert.deepEqual(answered, ids);
}

/** @param {number[]} numbers */
function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
}

/**
 * @param {Batch} batch
 * @param {string[]} prefix
 * @param {boolean} checked Whether to read the answers.
 */
async function convert({ file, ids }, prefix, checked) {
  const measured = await measure([...prefix, RUNNER, "convert", "--jsonl"], { input: file });
  if (checked) await assertAnswered(measured.output, ids);
  await rm(measured.output);
  return measured;
}

/**
 * runner's median speed in MB/s.
 * @param {Batch} batch
 * @param {"cpu" | "wall"} clock
 * @param {string[]} prefix
 */
async function runnerSpeed(batch, clock, prefix) {
  const times = [];
  for (let round = 0; round < ROUNDS; round++) {
    times.push((await convert(batch, prefix, round === 0))[clock]);
  }
  return batch.megabytes / median(times);
}

/**
 * The official converter's median speed in MB/s of CPU time, as its wrapper measures it.
 * @param {Batch} batch
 * @param {string} tools
 */
async function officialSpeed({ file }, tools) {
  const command = [...ONE_CORE, process.execPath, "official-convert.mjs", "--bench"];
  const { output } = await measure(command, { cwd: tools, input: file });
  const speed = /cpu [\d.]+ s = ([\d.]+) MB\/s/.exec(await readFile(output, "utf8"));
  assert.ok(speed, "the official converter printed no speed");
  return Number(speed[1]);
}

/**
 * `copies` of one generated document.
 * @param {number} bytes
 * @param {number} copies
 */
function generated(bytes, copies) {
  return repeated([{ id: "long", format: "html", input: article("The end.", bytes) }], copies);
}

/**
 * How many times as long a 3 MB document takes as a 300 KB one, when a process converts
 * `[short, long]` copies of them. The sizes take turns, since the machine's speed drifts, and the
 * time for a tiny document is taken off both.
 * @param {[number, number]} copies
 */
async function growth([short, long]) {
  const batches = await Promise.all([generated(1, 1), generated(3e5, short), generated(3e6, long)]);
  const ratios = [];
  for (let round = 0; round < TURNS; round++) {
    const times = [];
    for (const batch of batches) times.push((await convert(batch, ONE_CORE, round === 0)).wall);
    ratios.push((times[2] - times[0]) / long / ((times[1] - times[0]) / short));
  }
  return median(ratios).toFixed(1);
}

const tools = process.env.TOOLS_DIR || (await installTools());
const rows = [];
for (const [name, files] of Object.entries(CORPORA)) {
  const documents = (await Promise.all(files.map(readCorpus))).flat();
  const batch = await repeated(documents, records);
  const official = await officialSpeed(await repeated(documents, records / 20), tools);
  const oneCore = await runnerSpeed(batch, "cpu", ONE_CORE);
  const allCores = await runnerSpeed(batch, "wall", []);
  rows.push([
    `${name}, ${batch.megabytes.toFixed(1)} MB`,
    `${official.toFixed(2)} MB/s`,
    `${oneCore.toFixed(1)} MB/s`,
    `${(oneCore / official).toFixed(1)}×`,
    `${allCores.toFixed(1)} MB/s`,
  ]);
}
const [alone, streamed] = [await growth([1, 1]), await growth([50, 5])];

printTable(["Input", "Official", "runner, one core", "Speed-up", "All cores, wall time"], rows);
console.log(`A 3 MB document takes ${alone} times as long as a 300 KB one, each in a new process.`);
console.log(`In a stream of 15 MB of each, it takes ${streamed} times as long.`);
printHardware();
