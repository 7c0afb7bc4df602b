// An independent checker compares what `runner convert` makes of the corpus with its source.

import assert from "node:assert/strict";
import { copyFile, mkdir, readdir } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";

import { NEEDS_SHARED, SHARED_DIR, run, runnerBin, scratchDir } from "./support.mjs";

const LEAST_INTACT_PERCENT = 99;
const MOST_IN_HTML_PERCENT = 1;

/**
 * Copies a folder's files into a new one, which is writable even if the original is not.
 * @param {string} from
 * @param {string} to
 */
async function copyFiles(from, to) {
  await mkdir(to);
  for (const entry of await readdir(from, { withFileTypes: true })) {
    if (entry.isFile()) await copyFile(join(from, entry.name), join(to, entry.name));
  }
}

/**
 * @param {string} program
 * @param {string[]} args
 * @param {string} cwd
 * @returns {Promise<string>} What it printed, having succeeded.
 */
async function output(program, args, cwd) {
  const { code, stdout, stderr } = await run(program, args, cwd);
  assert.equal(code, 0, stdout + stderr);
  return stdout;
}

/**
 * The numbers that a pattern's groups find in the checker's report.
 * @param {string} report
 * @param {RegExp} pattern
 */
function figures(report, pattern) {
  const found = pattern.exec(report);
  assert.ok(found, `no line matches ${pattern} in:\n${report}`);
  return found.slice(1).map(Number);
}

test("the corpus converts validly, with no silent loss", NEEDS_SHARED, async (t) => {
  const dir = await scratchDir(t);
  for (const name of ["tools", "corpus"]) {
    await copyFiles(join(SHARED_DIR ?? "", name), join(dir, name));
  }
  const tools = join(dir, "tools");
  await output("npm", ["install", "--no-package-lock", "--no-audit", "--no-fund"], tools);
  const check = (/** @type {string[]} */ ...args) =>
    output(process.execPath, ["check-conversion.mjs", ...args], tools);

  await check("--self-test");
  const report = await check("../corpus", "--", runnerBin(), "convert", "--jsonl");

  const [intact, documents, invalid, silent] = figures(
    report,
    /^intact (\d+)\/(\d+) .*, invalid (\d+), silent loss (\d+),/m,
  );
  const [inHtml] = figures(report, /^ALL .* ([\d.]+)%$/m);
  t.diagnostic(`${intact} of ${documents} documents intact, ${inHtml}% of text in html blocks`);
  assert.deepEqual({ invalid, silent }, { invalid: 0, silent: 0 }, report);
  assert.ok(100 * intact >= LEAST_INTACT_PERCENT * documents, report);
  assert.ok(inHtml <= MOST_IN_HTML_PERCENT, report);
});
