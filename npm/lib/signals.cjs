// Sees that the binary gets each signal exactly once: it takes a second one as "stop now".
//
// The binary stays in our process group, so that prompts, Ctrl-Z and killing the group work as they
// do without us. A signal to the group, such as Ctrl-C, has therefore reached it already, and only
// one that was sent to us alone is passed on. Node does not say which kind it got. So an idle `cat`
// waits in the group as a sentinel: a signal to the group ends it, and otherwise it still answers.
"use strict";

const { spawn } = require("node:child_process");

/** @type {NodeJS.Signals[]} */
const SIGNALS = process.platform === "win32" ? ["SIGINT", "SIGBREAK"] : ["SIGINT", "SIGTERM", "SIGHUP"];

/** npm and other launchers above us repeat to us what their group got, within about this long. */
const REPEAT_MS = 500;

/**
 * @returns {(signal: NodeJS.Signals) => Promise<boolean>} Says, once, whether the group got `signal`.
 */
function startSentinel() {
  const cat = spawn("cat", { env: { PATH: `/usr/bin:/bin:${process.env.PATH}` }, stdio: ["pipe", "pipe", "ignore"] });
  /** @type {Promise<boolean | undefined>} */
  const wasSignalled = new Promise((resolve) => {
    cat.on("error", () => resolve(undefined)).on("exit", () => resolve(true));
    cat.stdout?.on("data", () => resolve(false));
  });
  // Writing to a sentinel that has ended is expected.
  cat.stdin?.on("error", () => {});
  return async (signal) => {
    cat.stdin?.end("\n");
    // On a system with no `cat`, SIGINT is most likely the terminal's.
    return (await wasSignalled) ?? signal === "SIGINT";
  };
}

/**
 * Keeps signals from ending this process, and hands to `send` those that only this process got.
 * @param {(signal: NodeJS.Signals) => void} send
 */
function relaySignals(send) {
  if (process.platform === "win32") {
    // A console tells all of its processes, and Node could only kill the binary outright.
    for (const signal of SIGNALS) process.on(signal, () => {});
    return;
  }
  let groupGot = startSentinel();
  let groupGotAt = -Infinity;
  let queue = Promise.resolve();
  for (const signal of SIGNALS) {
    process.on(signal, () => {
      const at = performance.now();
      queue = queue.then(async () => {
        const asked = groupGot;
        groupGot = startSentinel();
        if (await asked(signal)) groupGotAt = performance.now();
        else if (at - groupGotAt > REPEAT_MS) send(signal);
      });
    });
  }
}

module.exports = { relaySignals };
