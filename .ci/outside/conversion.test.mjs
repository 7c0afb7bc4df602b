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

test("the cases convert to their known results", NEEDS_SHARED, async (t) => {
  const shared = SHARED_DIR ?? "";
  const cases = join(shared, "cases", "conversion.jsonl");
  const pipeline = '"$1" convert --jsonl "$2" | "$3" "$4" "$2"';
  const parts = [runnerBin(), cases, process.execPath, join(shared, "tools", "check-cases.mjs")];

  const report = await output("sh", ["-c", pipeline, "sh", ...parts], await scratchDir(t));

  const [right, all] = figures(report, /^cases right (\d+)\/(\d+)$/m);
  t.diagnostic(`${right} of ${all} cases right`);
  assert.equal(right, all, report);
});

test("the last check finds nothing missing in the corpus", NEEDS_SHARED, async (t) => {
  const [corpus, dir] = [join(SHARED_DIR ?? "", "corpus"), await scratchDir(t)];
  const names = (await readdir(corpus)).filter((name) => name.endsWith(".jsonl"));
  assert.notEqual(names.length, 0);
  for (const name of names) {
    const lines = await output(runnerBin(), ["convert", "--jsonl", join(corpus, name)], dir);
    /** @type {{ id: string, findings: { kind: string, detail: string }[] }[]} */
    const answers = lines.trimEnd().split("\n").map((line) => JSON.parse(line));
    const missing = answers.flatMap(({ id, findings }) =>
      findings.filter(({ kind }) => kind === "missing").map(({ detail }) => `${id}: ${detail}`),
    );
    assert.deepEqual(missing, []);
  }
});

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
