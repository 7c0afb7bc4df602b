// A team's own scripts under runner, beside the official CLI and in one ledger with it.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdir, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import test from "node:test";
import { fileURLToPath } from "node:url";

import { officialCli, officialClient, run, runnerBin, scratchDir, startMock } from "./support.mjs";

/** @typedef {import("node:test").TestContext} TestContext */

const SECRET = "real-token-0123456789abcdef";

const SCRIPTS = {
  "db/1700000001_addPost.js": `module.exports = async (client) => {
    const post = await client.itemTypes.create({ name: "Post", api_key: "post" });
    await client.fields.create(post, { label: "Body", api_key: "body", field_type: "text" });
    console.log("made the model");
  };`,
  "db/utils/words.ts": `export const GREETING: string = "# Hello";`,
  "db/1700000002_addRecord.ts": `import type { Client } from "datocms/lib/cma-client-node";
  import { GREETING } from "./utils/words";
  export default async function (client: Client): Promise<void> {
    await client.items.create({ item_type: await client.itemTypes.find("post"), body: GREETING });
  }`,
};
const TOML = { "db/1700000003_body.toml": '[[convert]]\nmodel = "post"\nfield = "body"\n' };

/**
 * A repository as the official CLI's users have it, with its packages installed.
 * @param {TestContext} t
 * @param {Record<string, string>} files
 */
async function repository(t, files) {
  const baseUrl = await startMock(t);
  const profile = { baseUrl, migrations: { directory: "./db", modelApiKey: "schema_migration" } };
  const dir = await scratchDir(t, {
    "datocms.config.json": JSON.stringify({ profiles: { default: profile } }),
    ".env": `CMS_KEY=${SECRET}\nGREETING=hello\n`,
    "db/README.md": "",
    ...files,
  });
  await symlink(fileURLToPath(new URL("node_modules", import.meta.url)), join(dir, "node_modules"));
  const runner = (/** @type {string[]} */ ...args) =>
    run(runnerBin(), args, dir, { DATOCMS_API_TOKEN: SECRET });
  return { baseUrl, dir, runner };
}

/**
 * @param {import("./support.mjs").Outcome} outcome
 * @param {number} code
 * @param {RegExp} [words]
 */
function exits({ code: actual, stdout, stderr }, code, words = /(?:)/) {
  assert.equal(actual, code, stderr + stdout);
  assert.match(stderr + stdout, words);
  assert.ok(!(stderr + stdout).includes(SECRET));
  return stdout;
}

test("scripts and TOML run in order, and the official CLI then finds nothing pending", async (t) => {
  const { baseUrl, dir, runner } = await repository(t, { ...SCRIPTS, ...TOML });

  const report = JSON.parse(exits(await runner("migrations:run", "--json"), 0, /made the model/));

  assert.equal(report.environmentId, "main-post-migrations");
  assert.equal(report.runMigrationScripts.length, 3);
  const client = officialClient(baseUrl, report.environmentId);
  const [post] = await client.items.list({ filter: { type: "post" }, version: "current" });
  assert.match(JSON.stringify(post.body), /"heading"/);
  const again = ["migrations:run", "--source", report.environmentId, "--in-place", "--json"];
  assert.deepEqual(JSON.parse(exits(await officialCli(baseUrl, again, dir), 0)).runMigrationScripts, []);
});

test("what the official CLI has run is not run again", async (t) => {
  const { baseUrl, dir, runner } = await repository(t, { ...SCRIPTS, ...TOML });
  exits(await officialCli(baseUrl, ["migrations:run", "--destination", "theirs"], dir), 0);

  const report = JSON.parse(exits(await runner("migrate", "--source", "theirs", "--in-place", "--json"), 0));

  assert.deepEqual(report.runMigrationScripts.map((/** @type {string} */ path) => path.slice(-9)), ["body.toml"]);
  assert.equal((await officialClient(baseUrl, "theirs").items.list({ filter: { type: "post" } })).length, 1);
});

test("a dry run executes scripts on the copy, without the real token", async (t) => {
  const spy = `module.exports = async (client) => {
    const seen = JSON.stringify([process.env, process.argv, client.config]);
    console.log("token seen:", seen.includes("real-" + "token"), process.env.GREETING);
  };`;
  const { baseUrl, runner } = await repository(t, { ...SCRIPTS, "db/1700000004_spy.js": spy });

  const report = JSON.parse(exits(await runner("migrate", "--dry-run", "--json"), 0, /token seen: false hello/));

  assert.deepEqual(report.migrations[0].output, ["made the model"]);
  assert.equal(report.migrations[1].updates[0].created, 1);
  const client = officialClient(baseUrl);
  assert.deepEqual([await client.itemTypes.list(), (await client.environments.list()).length], [[], 1]);
  exits(await runner("migrate"), 0, /token seen: true hello/);
});

test("a dry run's script cannot write to the real project through a client of its own", async (t) => {
  const body = JSON.stringify({ data: { type: "item_type", attributes: { name: "Leak", api_key: "leak" } } });
  const ways = [
    `await require("@datocms/cma-client-node").buildClient({ apiToken: "other", baseUrl }).itemTypes
      .create({ name: "Leak", api_key: "leak" }).catch(() => {});`,
    `await new Promise((done) => require("node:http").request(baseUrl + "/item-types", { method: "POST", headers }, done).end(body));`,
    `const code = "fetch(" + JSON.stringify(baseUrl + "/item-types") + "," + JSON.stringify({ method: "POST", headers, body }) + ")";
    require("node:child_process").execFileSync(process.execPath, ["-e", code], { stdio: "inherit" });`,
  ];
  for (const way of ways) {
    const script = `module.exports = async () => {
      const { baseUrl } = require("../datocms.config.json").profiles.default;
      const json = "application/json", body = ${JSON.stringify(body)};
      const headers = { authorization: "Bearer other", accept: json, "content-type": json, "x-api-version": "3" };
      ${way}
    };`;
    const { baseUrl, runner } = await repository(t, { "db/1_own.js": script });

    const printed = exits(await runner("migrate", "--dry-run"), 1, /was not sent, since this is a dry run/);

    assert.deepEqual(await officialClient(baseUrl).itemTypes.list(), []);
    assert.doesNotMatch(printed, /nothing was changed/);
  }
});

test("a call that the mock does not serve fails the dry run, even if the script hides it", async (t) => {
  const script = "module.exports = (client) => Promise.allSettled([client.siteInvitations.list(), client.searchIndexes.list()]);";
  const { runner } = await repository(t, { "db/1_deploy.js": script });

  const outcome = await runner("migrate", "--dry-run", "--json");

  const words = /does not serve GET \/search-indexes, GET \/site-invitations/;
  assert.equal(JSON.parse(exits(outcome, 1, words)).status, "failed");
});

test("a script that reshapes a schema rehearses without a poll, and its field then converts", async (t) => {
  const key = "introduction_shown_above_the_list_of_vacancies";
  const script = `module.exports = async (client) => {
    let polls = 0;
    const poll = client.jobResults.find.bind(client.jobResults);
    client.jobResults.find = (id) => (polls++, poll(id));

    const page = await client.itemTypes.create({ name: "Page", api_key: "page" });
    const fieldset = await client.fieldsets.create(page, { title: "Vacancies" });
    const [title, text] = await Promise.all([
      client.fields.create(page, { label: "Text", api_key: "title", field_type: "string" }),
      client.fields.create(page, { label: "Text", api_key: "${key}", field_type: "text", fieldset }),
    ]);
    const record = await client.items.create({ item_type: page, title: "Jobs" });
    await client.items.update(record.id, { ...record, [text.api_key]: "# Join us" });
    await Promise.all([
      client.fields.update("page::title", { ...title, hint: "Shown in menus" }),
      client.itemTypes.rawReorderFieldsAndFieldsets(page.id, {
        data: [{ type: "fieldset", id: fieldset.id, attributes: { position: 1 } }],
      }),
      client.items.duplicate(record),
    ]);
    console.log("polled:", polls > 0);
  };`;
  const toml = `[[convert]]\nmodel = "page"\nfield = "${key}"\n`;
  const { baseUrl, runner } = await repository(t, { "db/1_page.js": script, "db/2_text.toml": toml });

  exits(await runner("migrate", "--dry-run"), 0, /polled: false/);
  exits(await runner("migrate", "--destination", "next"), 0, /polled: true/);

  const client = officialClient(baseUrl, "next");
  const pages = await client.items.list({ filter: { type: "page" }, order_by: "title_ASC" });
  assert.deepEqual(pages.map((page) => page.title), ["Jobs", "Jobs (duplicate)"]);
  assert.match(JSON.stringify(pages[1][key]), /"heading"/);
  assert.equal((await client.fields.find(`page::${key}`)).label, "Text");
});

test("a script that failed half-way is not run again unasked, and its token stays hidden", async (t) => {
  const script = `module.exports = async (client) => {
    console.log(client.config.apiToken);
    if (!process.env.MENDED) await client.itemTypes.find("missing");
  };`;
  const { dir, runner } = await repository(t, { "db/1_half.js": script });

  exits(await runner("migrate"), 1, /\[token\][^]*1_half.js failed/);
  exits(await runner("migrate"), 3, /1_half.js was interrupted/);
  exits(await run(runnerBin(), ["migrate", "--rerun"], dir, { MENDED: "1" }), 0);
});

test("a script that cannot be loaded needs no --rerun", async (t) => {
  const { runner } = await repository(t, { "db/1_typo.ts": "export default async (" });

  exits(await runner("migrate"), 1, /cannot be loaded/);
  exits(await runner("migrate"), 1, /cannot be loaded/);
});

test("a killed runner takes its script with it", async (t) => {
  const script = `module.exports = async () => {
    if (process.env.QUICK) return;
    console.log("pid", process.pid);
    await new Promise((done) => setTimeout(done, 600000));
  };`;
  const { dir, runner } = await repository(t, { "db/1_slow.js": script });
  const child = spawn(runnerBin(), ["migrate"], { cwd: dir, env: { ...process.env, DATOCMS_API_TOKEN: SECRET } });
  let pid = "";
  for await (const line of createInterface({ input: child.stderr })) {
    if ((pid = line.match(/pid (\d+)/)?.[1] ?? "")) break;
  }

  child.kill("SIGKILL");
  await once(child, "exit");

  exits(await runner("migrate"), 3, /1_slow.js was interrupted/);
  const state = await run("ps", ["-o", "stat=", "-p", pid], dir);
  assert.match(state.stdout.trim(), /^(Z.*)?$/);
});

test("numeric order is announced where the official CLI would differ", async (t) => {
  const say = (/** @type {string} */ word) => `module.exports = () => console.log("${word}");`;
  const { runner } = await repository(t, { "db/2_a.js": say("first"), "db/10_b.js": say("second") });

  exits(await runner("migrate"), 0, /2_a.js runs before 10_b.js[^]*\| first[^]*\| second/);
});

test("a script that the official CLI generates rehearses and runs", async (t) => {
  const { baseUrl, dir, runner } = await repository(t, {});
  await officialClient(baseUrl).environments.fork("main", { id: "design" });
  const design = officialClient(baseUrl, "design");
  const author = await design.itemTypes.create({ name: "Author", api_key: "author" });
  await design.fields.create(author, { label: "Name", api_key: "name", field_type: "string" });
  await design.fields.create(author, { label: "Age", api_key: "age", field_type: "integer" });
  exits(await officialCli(baseUrl, ["migrations:new", "author", "--ts", "--autogenerate", "design"], dir), 0);
  assert.equal((await readdir(join(dir, "db"))).length, 2);

  exits(await runner("migrate", "--dry-run"), 0, /runner only read the project/);
  exits(await runner("migrate", "--destination", "next"), 0);

  const fields = await officialClient(baseUrl, "next").fields.list("author");
  assert.deepEqual(fields.map((field) => field.api_key).sort(), ["age", "name"]);
});

test("a script that ran half-way stays unfinished although its next text cannot be loaded", async (t) => {
  const half = `module.exports = async (client) => {
    await client.itemTypes.create({ name: "Post", api_key: "post" });
    throw new Error("half-way");
  };`;
  const { dir, runner } = await repository(t, { "db/1_post.js": half });
  const inPlace = ["migrate", "--in-place", "--allow-primary"];
  exits(await runner(...inPlace), 1, /half-way/);

  await writeFile(join(dir, "db/1_post.js"), "module.exports = async (");
  exits(await runner(...inPlace, "--rerun"), 1, /cannot be loaded/);

  await writeFile(join(dir, "db/1_post.js"), half);
  exits(await runner(...inPlace), 3, /--rerun/);
});
