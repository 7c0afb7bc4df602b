// What the benchmarks share: the binary, its mock, measured processes and the printed table.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { mkdir, open, readFile, writeFile } from "node:fs/promises";
import { availableParallelism, cpus, tmpdir, totalmem } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

/**
 * @typedef {object} Measured
 * @property {string} output The file that holds the program's standard output.
 * @property {number} wall Seconds.
 * @property {number} cpu Seconds, user and system.
 * @property {number} peak Resident megabytes.
 */

/** The mock accepts any token. */
export const TOKEN = "mock-token";

/** The fork that every contender migrates. */
export const FORK = "migrated";

export const RUNNER = resolve(
  process.env.RUNNER_BIN || fileURLToPath(new URL("../target/release/runner", import.meta.url)),
);

const SCRATCH = mkdtempSync(join(tmpdir(), "runner-bench-"));

/** @type {Set<import("node:child_process").ChildProcess>} */
const children = new Set();

process.on("exit", () => {
  for (const child of children) child.kill();
  rmSync(SCRATCH, { recursive: true, force: true });
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** A new folder, which goes when the benchmark ends. */
export function scratchDir() {
  return mkdtempSync(join(SCRATCH, "run-"));
}

/**
 * @param {string} flag
 * @param {string} value
 */
export function positive(flag, value) {
  assert.match(value, /^[1-9]\d*$/, `${flag} takes a whole number above zero`);
  return Number(value);
}

/**
 * Runs `work` against an empty mock of its own.
 * @template T
 * @param {{ latencyMs: number, rateLimit: number }} network
 * @param {(baseUrl: string) => Promise<T>} work
 * @returns {Promise<T>}
 */
export async function withMock({ latencyMs, rateLimit }, work) {
  const flags = ["--empty", `--latency-ms=${latencyMs}`, `--rate-limit=${rateLimit}`];
  const mock = spawn(RUNNER, ["mock", ...flags], { cwd: SCRATCH });
  children.add(mock);
  try {
    await once(mock, "spawn");
    for await (const baseUrl of createInterface({ input: mock.stdout })) return await work(baseUrl);
    throw new Error(`runner mock printed no URL: ${await text(mock.stderr)}`);
  } finally {
    mock.kill();
  }
}

/**
 * Serves on loopback for as long as the benchmark has other work.
 * @param {import("node:http").Server} server
 * @returns {Promise<string>} Its base URL.
 */
export async function serve(server) {
  server.keepAliveTimeout = 0;
  server.on("connection", (socket) => socket.unref());
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.unref().address());
  return `http://127.0.0.1:${port}`;
}

/**
 * Runs a command under GNU time, and fails unless it exits 0. It inherits no DatoCMS setting.
 * @param {string[]} command
 * @param {{ cwd?: string, input?: string }} [options] `input` is a file for standard input.
 * @returns {Promise<Measured>}
 */
export async function measure(command, { cwd = SCRATCH, input = "/dev/null" } = {}) {
  const dir = scratchDir();
  const [usage, output] = [join(dir, "usage"), join(dir, "output")];
  const [stdin, stdout] = await Promise.all([open(input), open(output, "w")]);
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("DATOCMS_"));
  const env = { ...Object.fromEntries(inherited), DATOCMS_API_TOKEN: TOKEN };
  const start = performance.now();
  const child = spawn("/usr/bin/time", ["--format=%U %S %M", `--output=${usage}`, ...command], {
    cwd,
    env,
    stdio: [stdin.fd, stdout.fd, "pipe"],
  });
  assert.ok(child.stderr);
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, "close")]);
  const wall = (performance.now() - start) / 1000;
  await Promise.all([stdin.close(), stdout.close()]);
  assert.equal(code, 0, `${command.join(" ")} exited ${code}:\n${stderr.slice(-4000)}`);
  const [user, system, kibibytes] = (await readFile(usage, "utf8")).split(" ").map(Number);
  return { output, wall, cpu: user + system, peak: (kibibytes * 1024) / 1e6 };
}

/**
 * Runs `runner migrate` into the fork, with one migration.
 * @param {string} baseUrl
 * @param {string} migration Its TOML.
 * @param {string[]} [flags]
 * @returns {Promise<Measured & { seconds: number }>} `seconds` is the run's own figure.
 */
export async function migrate(baseUrl, migration, flags = []) {
  const cwd = scratchDir();
  await mkdir(join(cwd, "migrations"));
  await writeFile(join(cwd, "migrations", "0001_body.toml"), migration);
  await writeFile(join(cwd, "runner.toml"), "[assets]\nallow_private_hosts = true\n");
  const args = ["migrate", "--destination", FORK, "--base-url", baseUrl, "--json", ...flags];
  const measured = await measure([RUNNER, ...args], { cwd });
  const { status, seconds } = JSON.parse(await readFile(measured.output, "utf8"));
  assert.equal(status, "done");
  return { ...measured, seconds };
}

/**
 * Makes a dry run of the same, and fails unless it has written that many published records.
 * @param {string} baseUrl
 * @param {string} migration
 * @param {number} records
 */
export async function rehearse(baseUrl, migration, records) {
  const measured = await migrate(baseUrl, migration, ["--dry-run"]);
  const { migrations } = JSON.parse(await readFile(measured.output, "utf8"));
  assert.equal(migrations[0].conversions[0].written.published, records);
  return measured;
}

/**
 * Calls `work` on every item, `width` at a time.
 * @template T
 * @param {T[]} items
 * @param {number} width
 * @param {(item: T, index: number) => Promise<unknown>} work
 */
export async function inParallel(items, width, work) {
  const queue = items.entries();
  const worker = async () => {
    for (const [index, item] of queue) await work(item, index);
  };
  await Promise.all(Array.from({ length: width }, worker));
}

/**
 * Prints a Markdown table.
 * @param {string[]} header
 * @param {(string | number)[][]} rows
 */
export function printTable(header, rows) {
  const lines = [header, header.map(() => "---"), ...rows];
  console.log(lines.map((cells) => `| ${cells.join(" | ")} |\n`).join(""));
}

export function printHardware() {
  const memory = `${(totalmem() / 2 ** 30).toFixed(0)} GiB`;
  const processor = `${cpus()[0].model}, ${availableParallelism()} cores`;
  console.log(`${processor}, ${memory}, ${process.platform}, Node ${process.version}.`);
}
