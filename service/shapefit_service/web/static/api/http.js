// Calls the API. Paths are relative, so that the page also works under a proxy's prefix.

import { curl } from "./curl.js";

const KEY_ITEM = "shapefit-api-key";
const NO_ANSWER = "The service does not answer. Check that it is running, then try again.";

let askForKey;
let recordCommand;

/** Registers the handler of a 401. It resolves to whether a key was given, and so to retry. */
export const onUnauthorized = (ask) => (askForKey = ask);

/** Registers the listener that gets the title and the curl command of each titled request. */
export const onCommand = (record) => (recordCommand = record);

export const apiKey = () => sessionStorage.getItem(KEY_ITEM) ?? "";

export const setApiKey = (key) => sessionStorage.setItem(KEY_ITEM, key);

/** An RFC 9457 problem. Its errors are {pointer, detail}; its status is 0 if the page made it. */
export class Problem extends Error {
  constructor(message, errors = [], status = 0) {
    super(message);
    Object.assign(this, { errors, status });
  }

  static at(pointer, detail) {
    return new Problem(detail, [{ pointer, detail }]);
  }
}

/**
 * Sends a request and resolves to its response, or throws a Problem.
 * The options are `body` (sent as JSON) or `file`, `method`, `query`, `accept` and `signal`.
 * With a `title`, the call is also shown as a curl command, which writes to `saveAs` if given.
 */
export async function request(path, options = {}) {
  const call = buildRequest(path, options);
  let response = await send(call, apiKey());
  while (response.status === 401 && (await askForKey())) response = await send(call, apiKey());
  if (!response.ok) throw await parseProblem(response);
  if (options.title) recordCommand(options.title, curl(call, Boolean(apiKey())));
  return response;
}

/** Sends a request as `request` does, and resolves to the parsed body. */
export const json = async (path, options) => (await request(path, options)).json();

/** Throws a Problem at /key if the key is malformed, or the service rejects it. */
export async function checkKey(key) {
  if (!/^[ -~]+$/.test(key)) throw Problem.at("/key", "must be of plain ASCII characters");
  const response = await send(buildRequest("v1/jobs", { query: { page_size: 1 } }), key);
  if (response.status === 401) throw Problem.at("/key", (await parseProblem(response)).message);
}

function buildRequest(path, { body, file, method, query = {}, accept, signal, saveAs }) {
  const url = new URL(path, document.baseURI);
  url.search = new URLSearchParams(Object.entries(query).filter(([, v]) => v !== undefined));
  const headers = {
    ...(body && { "Content-Type": "application/json" }),
    ...(file && { "Content-Type": "application/octet-stream" }),
    ...(accept && { Accept: accept }),
  };
  method ??= body || file ? "POST" : "GET";
  return { url, method, headers, text: body && JSON.stringify(body), file, signal, saveAs };
}

async function send({ url, method, headers, text, file, signal }, key) {
  if (key) headers = { ...headers, Authorization: `Bearer ${key}` };
  try {
    return await fetch(url, { method, headers, body: text ?? file, signal });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Problem(file ? `${NO_ANSWER} If the file has changed, choose it anew.` : NO_ANSWER);
  }
}

async function parseProblem(response) {
  const { detail, errors } = await response.json().catch(() => ({})); // a proxy's is no JSON
  return new Problem(detail ?? `The answer was HTTP ${response.status}.`, errors, response.status);
}
