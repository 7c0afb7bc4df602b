// The official client reads what a Rust migration wrote to a field of every type.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { test } from "node:test";

import { validate } from "datocms-structured-text-utils";

import { officialClient, run, runnerBin, scratchDir, startMock } from "./support.mjs";

const MIGRATION = "migrations/4_every_field_type.rs";

/**
 * A value with each block as `{ [model key]: attributes }`.
 * @param {unknown} value
 * @param {Map<string, string>} keys Model keys by id.
 * @returns {unknown}
 */
function plain(value, keys) {
  if (Array.isArray(value)) return value.map((item) => plain(item, keys));
  if (value === null || typeof value !== "object") return value;
  if ("relationships" in value && "attributes" in value) {
    const { item_type } = /** @type {{ item_type: { data: { id: string } } }} */ (
      value.relationships
    );
    return { [keys.get(item_type.data.id) ?? ""]: plain(value.attributes, keys) };
  }
  const members = Object.entries(value).filter(([key]) => !/^(__|created_at|updated_at)/.test(key));
  return Object.fromEntries(members.map(([key, member]) => [key, plain(member, keys)]));
}

/**
 * The values that the migration gives its first recipe, in every locale.
 * @param {{ cook: string, image: string, notes: string }} ids
 * @returns {Record<string, unknown>}
 */
function bread({ cook, image, notes }) {
  const bare = { alt: null, title: null, custom_data: {}, focal_point: null };
  const photo = { ...bare, upload_id: image, alt: "A loaf", focal_point: { x: 0.5, y: 0.25 } };
  const tip = { tip: { words: "Wait", tone: "calm" } };
  const step = { step: { minutes: 40, tips: [tip, { tip: { words: "Wait", tone: null } }] } };
  const line = [
    { type: "span", value: "By " },
    { type: "inlineItem", item: cook },
    { type: "inlineBlock", item: tip },
  ];
  const children = [
    { type: "paragraph", children: line },
    { type: "block", item: step },
  ];
  return {
    title: "Bread",
    intro: "Flour.\nWater.",
    slug: "bread",
    serves: 4,
    price: 2.5,
    vegan: true,
    day: "2031-03-01",
    baked_at: "2031-03-01T09:30:00+01:00",
    crust: { red: 200, green: 120, blue: 40, alpha: 255 },
    origin: { latitude: 40.5, longitude: 16.25 },
    seo: { title: "Bread", description: "A loaf", image, twitter_card: "summary", no_index: false },
    tags: JSON.stringify(["easy", "slow"]),
    clip: {
      provider: "vimeo",
      provider_uid: "1",
      url: "https://video.example/1",
      title: "Kneading",
      thumbnail_url: "https://video.example/1.jpg",
      width: 640,
      height: 360,
    },
    photo,
    extras: [photo, { ...bare, upload_id: notes }],
    cook,
    tasters: [cook],
    tip,
    steps: [step],
    story: { schema: "dast", document: { type: "root", children } },
  };
}

test("the official client reads the values that the library wrote", async (t) => {
  const baseUrl = await startMock(t);
  const client = officialClient(baseUrl);
  await client.site.update({ locales: ["en", "it"] });
  const source = new URL(`../../examples/custom_binary/${MIGRATION}`, import.meta.url);
  const dir = await scratchDir(t, { [MIGRATION]: await readFile(source) });

  const example = join(dirname(runnerBin()), "examples", "custom_binary");
  const args = ["migrate", "--in-place", "--allow-primary", "--base-url", baseUrl];
  const { code, stdout, stderr } = await run(example, args, dir);
  assert.equal(code, 0, stdout + stderr);

  const keys = new Map((await client.itemTypes.list()).map((model) => [model.id, model.api_key]));
  const uploads = await client.uploads.list();
  const upload = (/** @type {string} */ end) => uploads.find((u) => u.path.endsWith(end))?.id ?? "";
  const [cook] = await client.items.list({ filter: { type: "cook" } });
  const wanted = bread({ cook: cook.id, image: upload(".png"), notes: upload("notes.txt") });
  const fields = await client.fields.list("recipe");
  assert.equal(new Set(fields.map((field) => field.field_type)).size, Object.keys(wanted).length);

  const filter = { type: "recipe" };
  const recipes = await client.items.list({ filter, version: "current", nested: true });
  const copy = recipes.find((recipe) => recipe.meta.status === "draft");
  assert.ok(copy);
  for (const [key, value] of Object.entries(wanted)) {
    assert.deepEqual(plain(copy[key], keys), value, key);
    assert.deepEqual(plain(copy[`local_${key}`], keys), { en: value, it: value }, `local_${key}`);
  }

  const [live] = await client.items.list({ filter, version: "published" });
  assert.deepEqual(
    [live.serves, live.baked_at, live.local_title, live.local_intro],
    [8, "2031-03-02T07:00:00+01:00", { en: "Bread", it: "Pane" }, { en: null, it: null }],
  );
  assert.ok(validate(/** @type {Parameters<typeof validate>[0]} */ (live.story)).valid);
});
