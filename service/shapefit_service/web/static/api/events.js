// Follows a job's server-sent events. An EventSource cannot carry the API key, so this uses fetch.

import { request } from "./http.js";
import { sleep } from "./timing.js";

const RECONNECT_MS = 1000;

export const hasEnded = (job) => !["queued", "running"].includes(job.status);

/** Yields the job at each change until it ends, and null whenever the connection is lost. */
export async function* follow(path, signal) {
  do {
    try {
      for await (const job of events(await request(`${path}/events`, { signal }))) {
        yield job;
        if (hasEnded(job)) return;
      }
    } catch (error) {
      const isFinal = error.status >= 400 && error.status < 500 && error.status !== 429;
      if (isFinal || signal.aborted) throw error;
    }
    yield null;
  } while (await sleep(RECONNECT_MS, signal));
}

/** Parses an event stream, in which the API writes each event's data on one line. */
async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const lines = (unfinished + read.value).split("\n");
    unfinished = lines.pop();
    for (const line of lines) if (line.startsWith("data:")) yield JSON.parse(line.slice(5));
  }
}
