// Asks a model at points. It never changes, so the last few answers are kept: a new smoothing
// leaves the unsmoothed curve as it was, and a new point leaves the surface.

import { json } from "../api/http.js";
import { pathOf } from "../ui/stored.js";

const KEPT = 6;

/** `smoothing` gives the one to use by default. A query with a title is always sent. */
export function querier(model, smoothing, signal) {
  const answers = new Map();
  return async (route, x, { title, smoothed = smoothing() } = {}) => {
    const [path, body] = [`${pathOf("model", model.id)}/${route}`, { x, smoothing: smoothed }];
    if (title) return json(path, { body, title, signal });
    const key = route + JSON.stringify(body);
    const answer = answers.get(key) ?? (await json(path, { body, signal }));
    answers.delete(key); // so that it counts as the newest
    answers.set(key, answer);
    if (answers.size > KEPT) answers.delete(answers.keys().next().value);
    return answer;
  };
}
