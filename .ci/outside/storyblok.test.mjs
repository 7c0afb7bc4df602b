// Our conversion of Storyblok's rich text has the words and links that Storyblok's renderer shows.

import assert from "node:assert/strict";
import { readFile, readdir } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";

import { renderRichText } from "@storyblok/richtext";
import { htmlToStoryblokRichtext } from "@storyblok/richtext/html-parser";
import { allFixtures } from "@storyblok/richtext/test-utils";
import { parseFragment } from "parse5";

import { NEEDS_SHARED, SHARED_DIR, run, runnerBin, scratchDir } from "./support.mjs";

/** @typedef {import("parse5").DefaultTreeAdapterTypes.ChildNode} HtmlNode */
/** @typedef {{ id: string, input: Parameters<typeof renderRichText>[0] }} Story */

/** Storyblok's HTML parser is slow, so it gets this many short documents of each corpus file. */
const PER_FILE = 60;
const MOST_CHARACTERS = 12000;

const INLINE = ["a", "strong", "em", "s", "del", "u", "code", "mark", "span", "sup", "sub"];

/** These put signs or numbers into the text, so there only the letters are compared. */
const RESPELLING = ["superscript", "list-numbering", "shortcode"];

/**
 * The words of some markup, and the addresses of its images and of its links that have text.
 * @param {string} html
 */
function seen(html) {
  /** @type {Set<string>} */
  const addresses = new Set();
  /** @type {(node: HtmlNode) => string} */
  const read = (node) => {
    if (!("tagName" in node)) return "value" in node ? node.value : "";
    const text = node.childNodes.map(read).join("");
    const address = node.attrs.find(({ name }) => name === (text.trim() ? "href" : "src"));
    if (address?.value.trim()) addresses.add(address.value.trim());
    return INLINE.includes(node.tagName) ? text : ` ${text} `;
  };
  const text = parseFragment(html).childNodes.map(read).join("").normalize("NFKC");
  return { words: text.split(/\s+/).filter(Boolean), addresses: [...addresses].sort() };
}

/**
 * @param {import("node:test").TestContext} t
 * @param {Story[]} stories
 */
async function compare(t, stories) {
  const lines = stories.map((story) => JSON.stringify({ ...story, format: "storyblok" }));
  const dir = await scratchDir(t, { "in.jsonl": lines.join("\n") });
  const args = ["convert", "--jsonl", "--to", "html", "--raw-html", "in.jsonl"];
  const { code, stdout, stderr } = await run(runnerBin(), args, dir);
  assert.equal(code, 0, stderr);
  /** @type {{ value: string, error?: string, findings: { kind: string }[] }[]} */
  const answers = stdout.trimEnd().split("\n").map((line) => JSON.parse(line));
  assert.equal(answers.length, stories.length);

  let [words, addresses] = [0, 0];
  for (const [index, { id, input }] of stories.entries()) {
    const { value, error, findings } = answers[index];
    assert.equal(error, undefined, id);
    assert.deepEqual(findings.filter(({ kind }) => kind === "missing"), [], id);
    const [ours, theirs] = [seen(value), seen(renderRichText(input))];
    const isRespelt = findings.some(({ kind }) => RESPELLING.includes(kind));
    const text = (/** @type {string[]} */ all) =>
      isRespelt ? all.join("").replace(/\P{L}/gu, "") : all.join(" ");
    assert.deepEqual([id, text(ours.words), ours.addresses], [id, text(theirs.words), theirs.addresses]);
    words += theirs.words.length;
    addresses += theirs.addresses.length;
  }
  assert.ok(words > 0 && addresses > 0);
  t.diagnostic(`${stories.length} documents, ${words} words, ${addresses} addresses`);
}

test("Storyblok's own fixtures keep their words and links", async (t) => {
  t.mock.method(console, "warn", () => {});
  await compare(t, allFixtures.map(({ title, input }) => ({ id: title, input })));
});

test("the corpus, as Storyblok would store it, keeps its words and links", NEEDS_SHARED, async (t) => {
  t.mock.method(console, "warn", () => {});
  const corpus = join(SHARED_DIR ?? "", "corpus");
  /** @type {Story[]} */
  const stories = [];
  for (const name of (await readdir(corpus)).filter((name) => name.endsWith(".jsonl"))) {
    const lines = (await readFile(join(corpus, name), "utf8")).trimEnd().split("\n");
    const short = lines
      .map((line) => JSON.parse(line))
      .filter(({ format, input }) => format === "html" && input.length <= MOST_CHARACTERS)
      // That parser builds a DOM, which could load what these elements name.
      .filter(({ input }) => !/<(iframe|script|link|style|object|embed)\b/i.test(input));
    const step = Math.ceil(short.length / PER_FILE);
    for (const { id, input } of short.filter((_, index) => index % step === 0)) {
      stories.push({ id, input: htmlToStoryblokRichtext(input) });
    }
  }
  await compare(t, stories);
});
