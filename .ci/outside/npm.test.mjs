// The npm packages: packed from the binary, installed offline, and used with no Rust on the PATH.

import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after, before, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

import { TOKEN, runnerBin } from "./support.mjs";

/** @typedef {import("node:test").TestContext} TestContext */

const PLATFORM = `${process.platform}-${process.arch}`;
const BINARY = `node_modules/datocms-runner-${PLATFORM}/runner`;
const PATIENCE = { timeout: 300_000 };

const work = fs.mkdtempSync(join(tmpdir(), "runner-npm-"));
const tools = join(work, "tools");
const env = { PATH: tools, HOME: work, DATOCMS_API_TOKEN: TOKEN, npm_config_offline: "true" };

/** Says which signals it gets. SIGHUP ends it. */
const SIGNAL_COUNTER = `#!/usr/bin/env node
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => console.log(signal));
setInterval(() => {}, 1000);
console.log(process.pid);
`;

/**
 * @param {string} cwd
 * @param {string[]} command
 * @param {string} [input]
 */
function run(cwd, [program, ...args], input) {
  return spawnSync(program, args, { cwd, env, input, encoding: "utf8" });
}

/**
 * @param {string} cwd
 * @param {string[]} command
 * @param {string} [input]
 */
function succeed(cwd, command, input) {
  const { status, stdout, stderr } = run(cwd, command, input);
  assert.equal(status, 0, stderr);
  return stdout;
}

/**
 * @param {string} name
 * @param {string} binary
 * @returns {string[]} The main package, then the platform's.
 */
function pack(name, binary) {
  const script = fileURLToPath(new URL("../../npm/pack.mjs", import.meta.url));
  const files = succeed(work, ["node", script, name, binary]).trim().split("\n");
  return files.map((file) => join(work, name, file));
}

/**
 * @param {string[]} args
 * @returns {string} A new folder, in which npm has installed with these arguments.
 */
function install(args) {
  const folder = fs.mkdtempSync(join(work, "a project "));
  succeed(folder, ["npm", "install", "--prefix", folder, "--no-audit", "--no-fund", ...args]);
  return folder;
}

/** @param {string} folder */
const runnerIn = (folder) => join(folder, "node_modules/.bin/runner");

/**
 * Starts a command in a process group of its own, as a shell does, and waits for its first line.
 * @param {TestContext} t
 * @param {string} cwd
 * @param {string[]} command
 */
async function start(t, cwd, [program, ...args]) {
  const child = spawn(program, args, { cwd, env, detached: true, stdio: ["ignore", "pipe", "ignore"] });
  const pid = child.pid ?? assert.fail(`${program} did not start`);
  let isOver = false;
  const ended = once(child, "close").finally(() => (isOver = true));
  t.after(() => void (isOver || process.kill(-pid, "SIGKILL")));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const line = async () => (await lines.next()).value;
  return { pid, ended, line, first: (await line()) ?? assert.fail(`${program} printed nothing`) };
}

/** With the real binary, and with the signal counter in its place. */
let project = "";
let counter = "";
/** @type {string[]} */
let counterPackages = [];

before(() => {
  fs.mkdirSync(tools);
  fs.symlinkSync(process.execPath, join(tools, "node"));
  for (const tool of ["npm", "npx", "sh"]) {
    fs.symlinkSync(execFileSync("sh", ["-c", `command -v ${tool}`], { encoding: "utf8" }).trim(), join(tools, tool));
  }
  assert.ok(run(work, ["cargo", "--version"]).error);

  // Compressing a debug build's symbols would take most of the time.
  execFileSync("strip", ["-o", join(work, "stripped"), runnerBin()]);
  project = install(pack("real", join(work, "stripped")));
  fs.writeFileSync(join(work, "counter.cjs"), SIGNAL_COUNTER);
  counterPackages = pack("counter", join(work, "counter.cjs"));
  counter = install(counterPackages);
});

after(() => fs.rmSync(work, { recursive: true, force: true }));

test("the packages have the binary's version and no install script", () => {
  const printed = succeed(project, ["npx", "runner", "--version"]);
  for (const name of ["datocms-runner", `datocms-runner-${PLATFORM}`]) {
    const manifest = JSON.parse(fs.readFileSync(join(project, "node_modules", name, "package.json"), "utf8"));
    assert.equal(printed, `runner ${manifest.version}\n`);
    assert.equal(manifest.scripts, undefined);
  }
});

test("the demo runs", () => {
  const { migrations } = JSON.parse(succeed(project, [runnerIn(project), "demo", "--json"]));
  assert.equal(migrations.length, 4);
});

test("a migration runs against the mock, which Ctrl-C then stops in good order", PATIENCE, async (t) => {
  const mock = await start(t, project, [runnerIn(project), "mock", "--rate-limit", "0"]);
  fs.mkdirSync(join(project, "migrations"));
  fs.writeFileSync(
    join(project, "migrations/1_content.toml"),
    '[[convert]]\nmodel = "html_article"\nfield = "content"\nimages = { block = "image_block", field = "image" }\n',
  );

  succeed(project, [runnerIn(project), "migrate", "--destination", "fork", "--base-url", mock.first]);

  const headers = { authorization: `Bearer ${TOKEN}`, accept: "application/json", "x-api-version": "3", "x-environment": "fork" };
  const field = JSON.parse(await (await fetch(`${mock.first}/fields/html_article::content`, { headers })).text());
  assert.equal(field.data.attributes.field_type, "structured_text");
  process.kill(-mock.pid, "SIGINT");
  assert.deepEqual(await mock.ended, [0, null]);
});

test("arguments, standard input and exit codes pass through", () => {
  const runner = runnerIn(project);
  assert.match(succeed(project, [runner, "convert", "--from", "html"], "<p>Caffè</p>"), /"Caffè"/);
  const odd = `a "b" $HOME *`;
  const { status, stderr } = run(project, [runner, odd]);
  assert.equal(status, 2);
  assert.ok(stderr.includes(odd), stderr);
});

test("each signal arrives once, whether it is sent to the group or to the command", PATIENCE, async (t) => {
  const { pid, line, ended } = await start(t, counter, [runnerIn(counter)]);
  for (const signal of ["SIGINT", "SIGTERM"]) {
    for (const target of [pid, pid, -pid]) {
      process.kill(target, signal);
      assert.equal(await line(), signal);
    }
    // Right after a signal to the group, one to the command counts as a launcher's repetition.
    await sleep(2000);
  }
  process.kill(pid, "SIGHUP");
  assert.equal(await line(), undefined);
  assert.deepEqual(await ended, [null, "SIGHUP"]);
});

test("Ctrl-C arrives once under npx, which repeats it", PATIENCE, async (t) => {
  // Bash, the `sh` of macOS, gives its process to the command. Dash would absorb the repetition.
  const { pid, first: binary, line } = await start(t, counter, ["npx", "--script-shell=/bin/bash", "runner"]);
  process.kill(-pid, "SIGINT");
  assert.equal(await line(), "SIGINT");
  await sleep(1000);
  process.kill(Number(binary), "SIGHUP");
  assert.equal(await line(), undefined);
});

test("npm ci installs again from the lock file", () => {
  const folder = install(counterPackages);
  succeed(folder, ["npm", "ci", "--no-audit"]);
  assert.ok(fs.existsSync(join(folder, BINARY)));
});

test("a global install finds its binary", PATIENCE, async (t) => {
  const prefix = install(["--global", ...counterPackages]);
  assert.match((await start(t, work, [join(prefix, "bin/runner")])).first, /^\d+$/);
});

test("a binary that is unsupported, unusable, of another version or missing gets a next step", () => {
  const folder = install(counterPackages);
  /**
   * @param {RegExp} problem
   * @param {string[]} [node] Flags for Node.
   */
  const refuses = (problem, node = []) => {
    const { status, stderr } = run(folder, ["node", ...node, runnerIn(folder)]);
    assert.equal(status, 1);
    assert.match(stderr, /^error: .*\n {2}next: .*install.*\n$/);
    assert.match(stderr, problem);
  };
  refuses(/no binary for \w+-s390x/, ["--import", 'data:text/javascript,Object.defineProperty(process,"arch",{value:"s390x"})']);
  fs.chmodSync(join(folder, BINARY), 0o644);
  refuses(/cannot start .*EACCES/);
  fs.writeFileSync(join(folder, BINARY, "../package.json"), '{ "version": "0.0.0" }');
  refuses(/is at 0\.0\.0/);
  fs.rmSync(join(folder, BINARY, ".."), { recursive: true });
  refuses(new RegExp(`missing: .*datocms-runner-${PLATFORM}`));
});
