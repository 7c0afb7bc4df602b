// The kinds of content that the benchmarks migrate.

import { createServer } from "node:http";

import { article } from "./content.mjs";
import { item, modularField } from "./project.mjs";
import { serve } from "./support.mjs";

/** @typedef {import("./project.mjs").Content} Content */

const CONVERT = '[[convert]]\nmodel = "article"\nfield = "body"\n';

/** The paths of images. A lookalike could be that of one of the project's own uploads. */
const IMAGE_PATHS = { foreign: "/pictures/old/", lookalike: "/99999/1700000000-" };

export const HTML_FIELD = {
  field_type: "text",
  appearance: { editor: "wysiwyg", parameters: {}, addons: [] },
};

/** @param {(label: string, index: number) => string} value */
function htmlField(value) {
  return { attributes: HTML_FIELD, value };
}

/**
 * @param {number} bytes
 * @returns {Content}
 */
export function html(bytes) {
  const field = htmlField((label, index) => article(label, bytes, index));
  return { migration: CONVERT, prepare: async () => field };
}

/**
 * HTML with a pending draft over every record.
 * @param {number} bytes
 * @returns {Content}
 */
export function withDrafts(bytes) {
  return { ...html(bytes), isPending: () => true };
}

/**
 * HTML with one image in each record that `hasImage`, no two the same.
 * @param {number} bytes
 * @param {keyof typeof IMAGE_PATHS} kind
 * @param {(index: number) => boolean} [hasImage]
 * @returns {Content}
 */
export function withImages(bytes, kind, hasImage = () => true) {
  return {
    migration: `${CONVERT}images = { block = "image_block", field = "image" }\n`,
    hasImage,
    async prepare() {
      const server = createServer((request, response) => {
        const drawing = `<text>${encodeURIComponent(String(request.url))}</text>`;
        response.setHeader("content-type", "image/svg+xml");
        response.end(`<svg xmlns="http://www.w3.org/2000/svg">${drawing}</svg>`);
      });
      const host = await serve(server);
      return htmlField((label, index) => {
        const image = `<img src="${host}${IMAGE_PATHS[kind]}${index}.svg">`;
        return (hasImage(index) ? image : "") + article(label, bytes, index);
      });
    },
  };
}

/**
 * Two locales, which share an image in every other record, and a pending draft in every fifth.
 * @param {number} bytes Of each locale.
 * @returns {Content}
 */
export function mixed(bytes) {
  const content = withImages(bytes, "foreign", (index) => index % 2 === 0);
  return { ...content, locales: ["en", "it"], isPending: (index) => index % 5 === 0 };
}

/**
 * Modular Content: a block of HTML to flatten, and a section of two notes that stays a block.
 * @param {number} bytes
 * @returns {Content}
 */
export function withNestedBlocks(bytes) {
  const notes = (/** @type {number} */ index) => [`First of ${index}.`, `Second of ${index}.`];
  return {
    migration: `${CONVERT}[convert.blocks]\ntext_block = { as = "html", field = "text" }\n`,
    inBlocks: notes,
    async prepare(api) {
      const [block, text] = [{ modular_block: true }, { field_type: "text" }];
      const prose = await api.createModel("text_block", block, { text });
      const note = await api.createModel("note_block", block, { text });
      const section = await api.createModel("section_block", block, { notes: modularField(note) });
      return {
        attributes: modularField(prose, section),
        value: (label, index) => [
          item(prose, { text: article(label, bytes, index) }),
          item(section, { notes: notes(index).map((text) => item(note, { text })) }),
        ],
      };
    },
  };
}
