// The API's rate limit and latency, and the proxy that counts every contender's requests alike.

import { createServer, request as forward } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

import { serve } from "./support.mjs";

export const NETWORK = { latencyMs: 150, rateLimit: 60 };
export const WINDOW_SECONDS = 3;

/**
 * How long one write for each record takes at the rate limit.
 * @param {number} records
 */
export function floorSeconds(records) {
  return (records * WINDOW_SECONDS) / NETWORK.rateLimit;
}

/**
 * Times `work` behind a proxy that counts API requests. Those to file storage carry no token.
 * @param {string} baseUrl
 * @param {(url: string) => Promise<unknown>} work
 */
export async function counted(baseUrl, work) {
  const traffic = { requests: 0, writes: 0, refused: 0 };
  const server = createServer((request, response) => {
    const { method, url: path, headers } = request;
    if (headers.authorization) traffic.requests++;
    if (method !== "GET") traffic.writes++;
    const onward = forward(baseUrl, { method, path, headers }, (answer) => {
      if (answer.statusCode === 429) traffic.refused++;
      answer.pipe(response.writeHead(Number(answer.statusCode), answer.headers));
    });
    request.pipe(onward).on("error", () => response.destroy());
  });
  const url = await serve(server);
  // Seeding has used up the current window.
  await sleep(WINDOW_SECONDS * 1000);
  const start = performance.now();
  await work(url);
  return { ...traffic, seconds: (performance.now() - start) / 1000 };
}
