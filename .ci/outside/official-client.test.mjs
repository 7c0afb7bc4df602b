// The vendor's own client drives the mock.

import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, test } from "node:test";

import { ApiError, buildBlockRecord } from "@datocms/cma-client-node";
import { validate } from "datocms-structured-text-utils";

import { PIXEL, officialClient, scratchDir, startMock } from "./support.mjs";

/** @typedef {ReturnType<typeof officialClient>} Client */

/**
 * A draft-mode model `post` with a required `title`.
 * @param {Client} client
 */
async function createPostModel(client) {
  const model = await client.itemTypes.create({
    name: "Post",
    api_key: "post",
    draft_mode_active: true,
  });
  await client.fields.create(model, {
    label: "Title",
    api_key: "title",
    field_type: "string",
    validators: { required: {} },
  });
  return model;
}

/**
 * Matches the client's error for one of the API's codes.
 * @param {string} code
 */
function refusal(code) {
  return (/** @type {unknown} */ error) =>
    error instanceof ApiError && Boolean(error.findError(code));
}

/**
 * The value at a path within something that the client types as unknown.
 * @param {unknown} value
 * @param {(string | number)[]} path
 * @returns {unknown}
 */
function at(value, ...path) {
  return path.reduce((inner, key) => Reflect.get(Object(inner), key), value);
}

// The client waits a second before it polls a job, so the tests run side by side.
describe("the official client", { concurrency: true }, () => {
  test("creates, moves and destroys fields, and gets a failed job as an error", async (t) => {
    const client = officialClient(await startMock(t));
    const model = await createPostModel(client);
    const body = await client.fields.create(model, {
      label: "Body",
      api_key: "body",
      field_type: "text",
    });
    const keys = async () =>
      (await client.fields.list(model))
        .toSorted((a, b) => a.position - b.position)
        .map((field) => field.api_key);

    await client.fields.update(body, { position: 1 });
    assert.deepEqual(await keys(), ["body", "title"]);
    await assert.rejects(
      client.fields.create(model, { label: "Again", api_key: "body", field_type: "text" }),
      refusal("INVALID_FIELD"),
    );
    await client.fields.destroy(body);
    assert.deepEqual(await keys(), ["title"]);
  });

  test("keeps a published version apart from its draft", async (t) => {
    const client = officialClient(await startMock(t));
    const item_type = await createPostModel(client);
    const post = await client.items.create({ item_type, title: "Live" });
    await client.items.publish(post);
    const { current_version } = post.meta;

    const edited = await client.items.update(post, { title: "Pending", meta: { current_version } });

    assert.equal(edited.meta.status, "updated");
    assert.equal((await client.items.find(post, { version: "published" })).title, "Live");
    await assert.rejects(
      client.items.update(post, { title: "Late", meta: { current_version } }),
      refusal("STALE_ITEM_VERSION"),
    );
    await client.items.bulkPublish({ items: [{ type: "item", id: post.id }] });
    assert.equal((await client.items.find(post, { version: "published" })).title, "Pending");
    assert.equal((await client.itemVersions.list(post)).length, 2);
    assert.equal((await client.items.unpublish(post)).meta.status, "draft");
  });

  test("writes blocks within blocks, and edits one in place", async (t) => {
    const client = officialClient(await startMock(t));
    const item_type = await createPostModel(client);
    const note = await client.itemTypes.create({
      name: "Note",
      api_key: "note",
      modular_block: true,
    });
    const notes = { item_types: [note.id] };
    await client.fields.create(note, { label: "Text", api_key: "text", field_type: "string" });
    await client.fields.create(note, {
      label: "Replies",
      api_key: "replies",
      field_type: "rich_text",
      validators: { rich_text_blocks: notes },
    });
    await client.fields.create(item_type, {
      label: "Body",
      api_key: "body",
      field_type: "structured_text",
      validators: { structured_text_blocks: notes, structured_text_links: { item_types: [] } },
    });
    const holding = (/** @type {unknown} */ item) => ({
      schema: /** @type {const} */ ("dast"),
      document: { type: "root", children: [{ type: "block", item }] },
    });
    const replies = [buildBlockRecord({ item_type: note, text: "Inner" })];
    const body = holding(buildBlockRecord({ item_type: note, text: "Outer", replies }));
    const post = await client.items.create({ item_type, title: "Nested", body });
    const id = String(at(post.body, "document", "children", 0, "item"));

    await client.items.update(post, {
      body: holding(buildBlockRecord({ id, item_type: note, text: "Edited" })),
    });

    const block = at(
      await client.items.find(post, { nested: true }),
      "body",
      "document",
      "children",
      0,
      "item",
    );
    assert.equal(at(block, "id"), id);
    assert.equal(at(block, "attributes", "text"), "Edited");
    assert.equal(at(block, "attributes", "replies", 0, "attributes", "text"), "Inner");
    assert.ok(validate(/** @type {Parameters<typeof validate>[0]} */ (post.body)).valid);
  });

  test("uploads a file once, and can download it", async (t) => {
    const client = officialClient(await startMock(t));
    const localPath = join(await scratchDir(t, { "One Pixel.png": PIXEL }), "One Pixel.png");

    const upload = await client.uploads.createFromLocalFile({
      localPath,
      skipCreationIfAlreadyExists: true,
    });
    const again = await client.uploads.createFromLocalFile({
      localPath,
      skipCreationIfAlreadyExists: true,
    });

    assert.equal(again.id, upload.id);
    assert.deepEqual(
      [upload.filename, upload.width, upload.mime_type],
      ["one-pixel.png", 1, "image/png"],
    );
    assert.deepEqual(Buffer.from(await (await fetch(upload.url)).arrayBuffer()), PIXEL);
  });

  test("works in a fork without touching the primary, then promotes it", async (t) => {
    const baseUrl = await startMock(t);
    const primary = officialClient(baseUrl);
    const post = await primary.items.create({
      item_type: await createPostModel(primary),
      title: "Before",
    });

    await primary.environments.fork("main", { id: "sandbox" });
    await officialClient(baseUrl, "sandbox").items.update(post, { title: "After" });

    assert.equal((await primary.items.find(post)).title, "Before");
    await primary.environments.promote("sandbox");
    assert.equal((await primary.items.find(post)).title, "After");
  });

  test("pages through the sample, waiting out the rate limit", async (t) => {
    const client = officialClient(await startMock(t, ["--rate-limit", "3"]));
    const query = {
      filter: { type: "html_article" },
      version: "current",
      order_by: /** @type {const} */ ("id_ASC"),
    };
    const ids = new Set();

    for await (const record of client.items.listPagedIterator(query, { perPage: 10 }))
      ids.add(record.id);

    assert.equal(ids.size, 64);
  });
});
