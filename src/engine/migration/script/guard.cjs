// Ends a dry run's Node process before it can write to the real API.
//
// A script is given a client of the local copy, but it may build one of its own from a token that
// the runner never saw. This file is loaded through NODE_OPTIONS, so it also reaches the Node
// processes that a script starts. It guards against an accident, and is no sandbox.
"use strict";

const { subscribe } = require("node:diagnostics_channel");
const { writeSync } = require("node:fs");
const { ClientRequest } = require("node:http");

/** The exit code that the runner knows this by. */
const LEFT_THE_COPY = 77;

const REAL_HOSTS = (process.env.RUNNER_REAL_HOSTS ?? "").split(" ");

/**
 * Exits rather than throws, since a script might catch the error and carry on.
 * @param {string} method
 * @param {string} host With its port, unless that is the usual one.
 */
function refuseWrite(method, host) {
  if (["GET", "HEAD"].includes(method) || !REAL_HOSTS.includes(host.toLowerCase())) return;
  writeSync(2, `a ${method} request to ${host} was not sent, since this is a dry run\n`);
  process.exit(LEFT_THE_COPY);
}

// Node's own `fetch`, and the `undici` package.
subscribe("undici:request:create", (message) => {
  const { request } = /** @type {{ request: { method: string, origin: string | URL } }} */ (message);
  refuseWrite(request.method, new URL(request.origin).host);
});

// Whatever is built on `node:http` or `node:https` sends nothing before one of these calls.
for (const name of /** @type {const} */ (["write", "end", "flushHeaders"])) {
  const original = ClientRequest.prototype[name];
  /**
   * @this {ClientRequest}
   * @param {unknown[]} parameters
   */
  const guarded = function (...parameters) {
    refuseWrite(this.method, String(this.getHeader("host") ?? this.host));
    return Reflect.apply(original, this, parameters);
  };
  Object.assign(ClientRequest.prototype, { [name]: guarded });
}
