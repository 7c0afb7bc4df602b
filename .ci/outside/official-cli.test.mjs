// The vendor's own CLI runs and writes migrations against the mock.

import assert from "node:assert/strict";
import { describe, test } from "node:test";

import { officialCli, officialClient, scratchDir, startMock } from "./support.mjs";

const CONFIG = { "datocms.config.json": JSON.stringify({ profiles: { default: {} } }) };

const ADD_AUTHORS = `module.exports = async (client) => {
  const item_type = await client.itemTypes.create({ name: "Author", api_key: "author" });
  await client.fields.create(item_type, { label: "Name", api_key: "name", field_type: "string" });
  await client.items.create({ item_type, name: "Ada" });
};`;

/** @param {import("./support.mjs").Outcome} outcome */
function assertSucceeded({ code, stdout, stderr }) {
  assert.equal(code, 0, stdout + stderr);
}

describe("the official CLI", { concurrency: true }, () => {
  test("runs a script in a fork, once", async (t) => {
    const baseUrl = await startMock(t);
    const dir = await scratchDir(t, { ...CONFIG, "migrations/1_addAuthors.js": ADD_AUTHORS });

    assertSucceeded(
      await officialCli(baseUrl, ["migrations:run", "--destination", "sandbox"], dir),
    );
    assertSucceeded(
      await officialCli(baseUrl, ["migrations:run", "--source", "sandbox", "--in-place"], dir),
    );

    const names = async (/** @type {string} */ type) =>
      (await officialClient(baseUrl, "sandbox").items.list({ filter: { type } })).map(
        (record) => record.name,
      );
    assert.deepEqual(await names("author"), ["Ada"]);
    assert.deepEqual(await names("schema_migration"), ["1_addAuthors.js"]);
    assert.deepEqual(await officialClient(baseUrl).itemTypes.list(), []);
  });

  test("writes a script from the difference between two environments, and runs it", async (t) => {
    const baseUrl = await startMock(t, []);
    const dir = await scratchDir(t, CONFIG);
    await officialClient(baseUrl).environments.fork("main", { id: "edited" });
    const edited = officialClient(baseUrl, "edited");
    const tag = await edited.itemTypes.create({ name: "Tag", api_key: "tag" });
    await edited.fields.create(tag, {
      label: "Name",
      api_key: "name",
      field_type: "string",
      localized: true,
    });
    await edited.fields.create("html_article", {
      label: "Tags",
      api_key: "tags",
      field_type: "links",
      position: 2,
      validators: { items_item_type: { item_types: [tag.id] } },
    });
    await edited.fields.destroy(await edited.fields.find("markdown_article::author"));

    assertSucceeded(
      await officialCli(
        baseUrl,
        ["migrations:new", "add tags", "--js", "--autogenerate", "edited"],
        dir,
      ),
    );
    assertSucceeded(
      await officialCli(baseUrl, ["migrations:run", "--destination", "replayed"], dir),
    );

    const replayed = officialClient(baseUrl, "replayed");
    for (const model of ["tag", "html_article", "markdown_article"]) {
      assert.deepEqual(await replayed.fields.list(model), await edited.fields.list(model));
    }
  });
});
