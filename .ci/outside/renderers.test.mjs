// On the converted corpus, a reader sees the same in our renderings as in the official ones.
//
// Markdown is read by micromark, and then compared with the official HTML too.

import assert from "node:assert/strict";
import { readFile, readdir } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";

import { render as officialHtml } from "datocms-structured-text-to-html-string";
import { render as officialText } from "datocms-structured-text-to-plain-text";
import { micromark } from "micromark";
import { gfm, gfmHtml } from "micromark-extension-gfm";
import { parseFragment } from "parse5";

import { NEEDS_SHARED, SHARED_DIR, run, runnerBin, scratchDir } from "./support.mjs";

/** @typedef {import("node:test").TestContext} TestContext */
/** @typedef {import("datocms-structured-text-utils").Document} Dast */
/** @typedef {import("parse5").DefaultTreeAdapterTypes.ChildNode} HtmlNode */
/** @typedef {import("parse5").DefaultTreeAdapterTypes.Element} HtmlElement */
/** @typedef {{ id: string, value: Dast, ours: string }} Rendering */

const MARKS = ["strong", "em", "u", "s", "del", "code", "mark"];

/**
 * Sends requests through `runner convert --jsonl`.
 * @template T
 * @param {TestContext} t
 * @param {string} lines
 * @param {string} to
 * @returns {Promise<{ id: string, value: T }[]>}
 */
async function convert(t, lines, to) {
  const dir = await scratchDir(t, { "in.jsonl": lines });
  const args = ["convert", "--jsonl", "--to", to, "in.jsonl"];
  const { code, stdout, stderr } = await run(runnerBin(), args, dir);
  assert.equal(code, 0, stderr);
  const answers = stdout.trimEnd().split("\n").map((line) => JSON.parse(line));
  assert.deepEqual(answers.filter((answer) => answer.error), []);
  return answers;
}

/**
 * Our rendering of each document that has text. Blocks are taken out: the official renderers have
 * no form of their own for one.
 * @param {TestContext} t
 * @param {string} to
 * @returns {Promise<Rendering[]>}
 */
async function renderCorpus(t, to) {
  const corpus = join(SHARED_DIR ?? "", "corpus");
  const names = (await readdir(corpus)).filter((name) => name.endsWith(".jsonl"));
  const files = await Promise.all(names.map((name) => readFile(join(corpus, name), "utf8")));
  /** @type {{ id: string, value: Dast | null }[]} */
  const converted = await convert(t, files.join("\n"), "dast");
  const documents = converted.flatMap(({ id, value }) => {
    if (!value) return [];
    value.document.children = value.document.children.filter((node) => node.type !== "block");
    return value.document.children.length > 0 ? [{ id, value }] : [];
  });
  const lines = documents.map(({ value }) => JSON.stringify({ format: "dast", input: value }));
  /** @type {{ value: string }[]} */
  const rendered = await convert(t, lines.join("\n"), to);
  return documents.map((document, index) => ({ ...document, ours: rendered[index].value }));
}

/**
 * @param {HtmlElement} element
 * @param {string} name
 */
function attribute(element, name) {
  return element.attrs.find((entry) => entry.name === name)?.value ?? "";
}

/**
 * @param {HtmlNode} node
 * @returns {string}
 */
function textOf(node) {
  if ("value" in node) return node.value;
  return "childNodes" in node ? node.childNodes.map(textOf).join("") : "";
}

/**
 * What a reader sees: the structure, and each word's characters with their marks and link.
 * @param {string} html
 * @param {string[]} meta The attributes of a link that count, besides its URL.
 */
function seen(html, meta) {
  /** @type {(node: HtmlNode, look: string[]) => string} */
  const read = (node, look) => {
    if ("value" in node) {
      const label = encodeURIComponent([...new Set(look)].sort().join());
      return node.value.replace(/\S/gu, (character) => `${character}{${label}}`);
    }
    if (!("tagName" in node)) return "";
    const tag = node.tagName;
    const inside = (/** @type {string[]} */ ...added) =>
      node.childNodes.map((child) => read(child, [...look, ...added])).join("");
    if (MARKS.includes(tag)) return inside(tag === "del" ? "s" : tag);
    if (tag === "a") return inside(...linkLook(node, meta));
    if (tag === "pre") return ` <pre ${codeBlock(node)}> `;
    if (tag === "br") return " <br> ";
    // A tight Markdown list has no <p>, and Markdown's attribution is a <cite> in one.
    if (tag === "p" || tag === "footer") return ` ¶ ${inside()} ¶ `;
    if (tag === "cite") return inside();
    return ` ¶ <${tag}> ¶ ${inside()} ¶ </${tag}> ¶ `;
  };
  const all = parseFragment(html).childNodes.map((node) => read(node, []));
  return ` ¶ ${all.join("")} ¶ `.replace(/\s+/g, " ").replace(/(?: ¶)+ /g, " ¶ ");
}

/**
 * @param {HtmlElement} link
 * @param {string[]} meta
 */
function linkLook(link, meta) {
  // micromark percent-encodes a URL.
  const bytes = Buffer.from(attribute(link, "href")).toString("latin1");
  const url = bytes.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  return [`href=${url}`, ...meta.map((name) => `${name}=${attribute(link, name)}`)];
}

/** @param {HtmlElement} pre */
function codeBlock(pre) {
  const [code] = pre.childNodes;
  const named = "tagName" in code ? attribute(code, "class").replace("language-", "") : "";
  const text = textOf(pre).replace(/\n$/, "");
  return `${attribute(pre, "data-language") || named} ${encodeURIComponent(text)}`;
}

/**
 * Asserts that `read` finds the same in our rendering and in the official one, for every document.
 * @param {TestContext} t
 * @param {string} to
 * @param {(ours: string, value: Dast) => [string, string]} read
 */
async function compare(t, to, read) {
  const renderings = await renderCorpus(t, to);
  const differing = renderings.flatMap(({ id, value, ours }) => {
    const [left, right] = read(ours, value);
    return left === right ? [] : [id];
  });
  t.diagnostic(`${renderings.length - differing.length} of ${renderings.length} agree`);
  assert.ok(renderings.length > 0);
  assert.deepEqual(differing, []);
}

test("the comparison tells apart what a reader would", () => {
  const pages = [
    "<p>a b</p>",
    "<p>ab</p>",
    "<p>a<br>b</p>",
    "<p>a</p><p>b</p>",
    "<h2>a b</h2>",
    "<ul><li>a b</li></ul>",
    "<p><em>a</em> b</p>",
    '<p><a href="/1">a</a> b</p>',
    '<p><a href="/2">a</a> b</p>',
  ];
  assert.equal(new Set(pages.map((page) => seen(page, []))).size, pages.length);
});

test("our HTML reads as the official HTML does", NEEDS_SHARED, async (t) => {
  const meta = ["title", "target", "rel"];
  await compare(t, "html", (ours, value) => [
    seen(ours, meta),
    seen(String(officialHtml(value)), meta),
  ]);
});

test("our Markdown reads as the official HTML does", NEEDS_SHARED, async (t) => {
  const options = {
    allowDangerousHtml: true,
    allowDangerousProtocol: true,
    extensions: [gfm()],
    htmlExtensions: [gfmHtml()],
  };
  await compare(t, "markdown", (ours, value) => [
    seen(micromark(ours, options), ["title"]),
    seen(String(officialHtml(value)), ["title"]),
  ]);
});

test("our plain text has the official text's characters, in order", NEEDS_SHARED, async (t) => {
  // Ours adds list markers, rules and the dash before an attribution.
  const added = /^[ \t]*(?:(?:-|\d+\.|—)(?: +|$))+|^\* \* \*$/gm;
  const bare = (/** @type {string} */ text) => text.replace(added, "").replace(/\s/g, "");
  await compare(t, "text", (ours, value) => [bare(ours), bare(officialText(value) ?? "")]);
});
