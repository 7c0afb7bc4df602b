#!/usr/bin/env node
// The `runner` command: starts this platform's binary, and ends as it ends.
"use strict";

const { spawn } = require("node:child_process");
const { constants } = require("node:os");

const { findBinary } = require("../lib/binary.cjs");
const { relaySignals } = require("../lib/signals.cjs");

/**
 * @param {import("../lib/binary.cjs").Failure} failure
 * @returns {never}
 */
function fail({ problem, next }) {
  console.error(`error: ${problem}\n  next: ${next}`);
  process.exit(1);
}

/** @param {string} binary */
function start(binary) {
  /** @param {unknown} error */
  const cannotStart = (error) =>
    fail({
      problem: `cannot start ${binary}: ${error instanceof Error ? error.message : error}`,
      next: "install the packages again, on a disk where programs may run",
    });
  try {
    return spawn(binary, process.argv.slice(2), { stdio: "inherit" }).on("error", cannotStart);
  } catch (error) {
    return cannotStart(error);
  }
}

const binary = findBinary(`${process.platform}-${process.arch}`);
if (typeof binary !== "string") fail(binary);

// Listening comes first, so that no signal can end this process and leave the binary running.
relaySignals((signal) => child.kill(signal));
const child = start(binary);
child.on("exit", (code, signal) => {
  if (!signal) process.exit(code ?? 1);
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
  // Node survives some signals, and a container's first process all. A shell would say this.
  process.exit(128 + constants.signals[signal]);
});
