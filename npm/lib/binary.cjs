// Finds the binary, which is in a package of its own for each platform.
"use strict";

/** @type {{ name: string, version?: string }} Packing adds the version. */
const { name, version } = require("../package.json");

/** As `${process.platform}-${process.arch}`. Linux releases are static, for glibc and musl alike. */
const PLATFORMS = ["darwin-arm64", "darwin-x64", "linux-arm64", "linux-x64", "win32-arm64", "win32-x64"];

/** @typedef {{ problem: string, next: string }} Failure */

/** @param {string} platform */
const packageFor = (platform) => `${name}-${platform}`;

/** @param {string} platform */
const binaryFor = (platform) => (platform.startsWith("win32-") ? "runner.exe" : "runner");

/**
 * @param {string} platform
 * @returns {string | Failure} The binary's path.
 */
function findBinary(platform) {
  if (!PLATFORMS.includes(platform)) {
    return {
      problem: `${name} has no binary for ${platform}, only for ${PLATFORMS.join(", ")}`,
      next: "install Rust, and in runner's source run `cargo install --locked --path .`",
    };
  }
  const wanted = packageFor(platform);
  const next =
    `install ${wanted}-${version}.tgz as you installed ${name}; npm leaves that package out ` +
    "with --omit=optional, and node_modules from another platform lacks it";
  try {
    const found = require(`${wanted}/package.json`).version;
    if (found !== version) return { problem: `${wanted} is at ${found}, but ${name} is at ${version}`, next };
    return require.resolve(`${wanted}/${binaryFor(platform)}`);
  } catch {
    return { problem: `runner's binary is missing: it is in the package ${wanted}`, next };
  }
}

module.exports = { PLATFORMS, binaryFor, findBinary, packageFor };
