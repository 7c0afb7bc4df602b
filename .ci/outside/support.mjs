// What the outside checks share: the binary, a mock to aim it at, and the official tools.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

import { buildClient } from "@datocms/cma-client-node";

/** @typedef {import("node:test").TestContext} TestContext */
/** @typedef {{ code: number | null, stdout: string, stderr: string }} Outcome */

/** The mock accepts any token. */
export const TOKEN = "mock-token";

/** The folder of recordings and corpora, which is not part of the repository. */
export const SHARED_DIR = process.env.SHARED_DIR || undefined;

/** Test options that skip a check which needs that folder. */
export const NEEDS_SHARED = { skip: !SHARED_DIR && "SHARED_DIR is not set" };

/** A PNG of one pixel. */
export const PIXEL = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGNQaHAAAAGkAOGt06eBAAAAAElFTkSuQmCC",
  "base64",
);

/** @returns {string} The absolute path of the binary under test. */
export function runnerBin() {
  const path = process.env.RUNNER_BIN;
  if (!path) throw new Error("set RUNNER_BIN to the path of the runner binary");
  return resolve(path);
}

/**
 * Runs `runner mock` until the test ends, with no rate limit unless `args` sets one.
 * @param {TestContext} t
 * @param {string[]} [args]
 * @returns {Promise<string>} Its base URL.
 */
export async function startMock(t, args = ["--empty"]) {
  const limit = args.includes("--rate-limit") ? [] : ["--rate-limit", "0"];
  const mock = spawn(runnerBin(), ["mock", ...limit, ...args]);
  t.after(() => void mock.kill());
  await once(mock, "spawn");
  for await (const line of createInterface({ input: mock.stdout })) return line;
  throw new Error(`runner mock printed no URL: ${await text(mock.stderr)}`);
}

/**
 * The official client, aimed at a mock.
 * @param {string} baseUrl
 * @param {string} [environment] The primary, if left out.
 */
export function officialClient(baseUrl, environment) {
  return buildClient({ apiToken: TOKEN, baseUrl, environment });
}

/**
 * Makes a folder that is removed when the test ends.
 * @param {TestContext} t
 * @param {Record<string, string | Uint8Array>} [files] Contents by relative path.
 * @returns {Promise<string>}
 */
export async function scratchDir(t, files = {}) {
  const dir = await mkdtemp(join(tmpdir(), "runner-outside-"));
  t.after(() => rm(dir, { recursive: true, force: true }));
  for (const [name, contents] of Object.entries(files)) {
    await mkdir(dirname(join(dir, name)), { recursive: true });
    await writeFile(join(dir, name), contents);
  }
  return dir;
}

/**
 * Runs a program to its end, whatever its exit code. It inherits no DatoCMS setting but the token.
 * @param {string} program
 * @param {string[]} args
 * @param {string} cwd
 * @param {Record<string, string>} [variables]
 * @returns {Promise<Outcome>}
 */
export async function run(program, args, cwd, variables = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("DATOCMS_"));
  const env = { ...Object.fromEntries(inherited), DATOCMS_API_TOKEN: TOKEN, ...variables };
  const child = spawn(program, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"] });
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, "close"),
  ]);
  return { code, stdout, stderr };
}

/**
 * Runs the official CLI against a mock. Its update check is off and its own files go under `cwd`,
 * so it contacts nothing else and reads no stored login.
 * @param {string} baseUrl
 * @param {string[]} args
 * @param {string} cwd
 * @returns {Promise<Outcome>}
 */
export function officialCli(baseUrl, args, cwd) {
  const cli = fileURLToPath(new URL("node_modules/datocms/bin/run", import.meta.url));
  const home = join(cwd, ".home");
  return run(process.execPath, [cli, ...args, "--base-url", baseUrl], cwd, {
    DATOCMS_SKIP_NEW_VERSION_CHECK: "true",
    HOME: home,
    XDG_CACHE_HOME: home,
    XDG_CONFIG_HOME: home,
    XDG_DATA_HOME: home,
  });
}
