// Packs the main package, and one package for each binary given, at the version in Cargo.toml.

import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

import { PLATFORMS, binaryFor, packageFor } from "./lib/binary.cjs";

const HERE = fileURLToPath(new URL(".", import.meta.url));

/**
 * @param {string} problem
 * @returns {never}
 */
function refuse(problem) {
  console.error(`error: ${problem}
usage: node npm/pack.mjs FOLDER [PLATFORM=]BINARY...
PLATFORM is this machine's unless given: ${PLATFORMS.join(", ")}`);
  process.exit(2);
}

/** @param {string} argument */
function parseBinary(argument) {
  const [, platform = `${process.platform}-${process.arch}`, path] = /^(?:([\w-]+)=)?(.*)$/s.exec(argument) ?? [];
  if (!PLATFORMS.includes(platform)) refuse(`there is no package for ${platform}`);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) refuse(`${path} is not a file; build it first`);
  return { platform, path };
}

/**
 * @param {string} folder Where the tarball goes.
 * @param {object} manifest
 * @param {(root: string) => void} addFiles
 */
function pack(folder, manifest, addFiles) {
  const root = mkdtempSync(join(tmpdir(), "runner-pack-"));
  try {
    writeFileSync(join(root, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
    cpSync(join(HERE, "../LICENSE"), join(root, "LICENSE"));
    addFiles(root);
    // On Windows npm is a batch file. That takes a shell, so no path goes among the arguments.
    execFileSync("npm", ["pack", "--loglevel=warn"], {
      cwd: root,
      env: { ...process.env, npm_config_pack_destination: folder },
      shell: process.platform === "win32",
      stdio: "inherit",
    });
  } finally {
    rmSync(root, { recursive: true, force: true });
  }
}

const [destination, ...given] = process.argv.slice(2);
if (given.length === 0) refuse("name a folder and at least one binary");
const binaries = given.map(parseBinary);
const version = /^version = "(.+)"/m.exec(readFileSync(join(HERE, "../Cargo.toml"), "utf8"))?.[1];
if (!version) refuse("Cargo.toml has no version");
const main = JSON.parse(readFileSync(join(HERE, "package.json"), "utf8"));
const folder = resolve(destination);
mkdirSync(folder, { recursive: true });

// Only those that are packed: `npm ci` refuses a lock file that lacks even an optional dependency.
const optionalDependencies = Object.fromEntries(binaries.map(({ platform }) => [packageFor(platform), version]));
pack(folder, { ...main, version, optionalDependencies }, (root) => {
  for (const name of ["bin", "lib", "README.md"]) cpSync(join(HERE, name), join(root, name), { recursive: true });
});

for (const { platform, path } of binaries) {
  const [os, cpu] = platform.split("-");
  const manifest = {
    name: packageFor(platform),
    version,
    description: `The binary of ${main.name} for ${platform}`,
    license: main.license,
    os: [os],
    cpu: [cpu],
    // Yarn would otherwise keep the binary in a zip file, where it cannot run.
    preferUnplugged: true,
  };
  pack(folder, manifest, (root) => {
    const binary = join(root, binaryFor(platform));
    cpSync(path, binary, { dereference: true });
    chmodSync(binary, 0o755);
    cpSync(join(HERE, "../NOTICE"), join(root, "NOTICE"));
  });
}
