// Runs one migration script with the team's own DatoCMS client.
//
// The job arrives as one line of JSON on standard input, so that the token is in no file and no
// argument list. That stream stays open while the runner lives; when it closes, the script ends.
"use strict";

const { createRequire } = require("node:module");
const { join } = require("node:path");
const { createInterface } = require("node:readline");
const { pathToFileURL } = require("node:url");

/**
 * @typedef {object} Job
 * @property {string} script An absolute path.
 * @property {boolean} legacy Whether it expects the retired `datocms-client`.
 * @property {{ apiToken: string, baseUrl: string, environment: string } | null} api
 *   Without it, the job only checks that the packages are there.
 */

/** @typedef {ReturnType<typeof createRequire>} Require */

/** Exit codes that the runner tells apart. Both mean that the migration function never ran. */
const NOT_INSTALLED = 78;
const NOT_LOADED = 65;

/** The official CLI, under its present and its former name. */
const CLI_PACKAGES = ["datocms", "@datocms/cli"];

/**
 * Loads the first of `names` that any of `places` can see.
 * @param {Require[]} places
 * @param {string[]} names
 * @returns {any} Its exports, or undefined.
 */
function load(places, names) {
  for (const name of names) {
    const place = places.find((place) => resolve(place, name));
    if (place) return place(name);
  }
  return undefined;
}

/**
 * @param {Require} place
 * @param {string} name
 * @returns {string | undefined}
 */
function resolve(place, name) {
  try {
    return place.resolve(name);
  } catch {
    return undefined;
  }
}

/**
 * Where packages are looked for: beside the script, in the working directory, and inside the CLI.
 * @param {string} script
 * @returns {Require[]}
 */
function placesFor(script) {
  const own = [script, join(process.cwd(), "package.json")].map((path) => createRequire(path));
  const manifests = CLI_PACKAGES.flatMap((name) => own.map((place) => resolve(place, `${name}/package.json`)));
  return [...own, ...manifests.flatMap((manifest) => (manifest ? createRequire(manifest) : []))];
}

/**
 * @param {Job} job
 * @returns {Promise<number>} The exit code.
 */
async function perform({ script, legacy, api }) {
  const places = placesFor(script);
  const clients = [...CLI_PACKAGES.map((name) => `${name}/lib/cma-client-node`), "@datocms/cma-client-node"];
  const library = load(places, legacy ? ["datocms-client"] : clients);
  const tsx = load(places, ["tsx/cjs/api"]);
  if (!library || (!tsx && script.endsWith(".ts"))) return NOT_INSTALLED;
  if (!api) return 0;

  let migration;
  try {
    const exported = tsx ? tsx.require(script, script) : await import(pathToFileURL(script).href);
    migration = [exported, exported?.default].find((candidate) => typeof candidate === "function");
    if (!migration) throw new Error("the script exports no function");
  } catch (error) {
    report(error);
    return NOT_LOADED;
  }

  const { apiToken, environment, baseUrl } = api;
  await migration(legacy ? new library.SiteClient(apiToken, { environment }, baseUrl) : library.buildClient(api));
  return 0;
}

/**
 * Prints the stack alone: an API error also holds its request's headers.
 * @param {unknown} error
 */
function report(error) {
  console.error(error instanceof Error ? error.stack : String(error));
}

/**
 * Ends the process once its output is written, whatever timers the script has left.
 * @param {number} code
 */
function exit(code) {
  process.stdout.write("", () => process.stderr.write("", () => process.exit(code)));
}

/** @param {unknown} error */
function fail(error) {
  report(error);
  exit(1);
}

process.on("uncaughtException", fail);
createInterface({ input: process.stdin })
  .once("line", (line) => perform(JSON.parse(line)).then(exit, fail))
  .once("close", () => process.exit(1));
