// A fit's report and warnings in plain words, for models and surfaces alike.

import { json } from "../api/http.js";
import { capitalised, number } from "./format.js";
import { badge, folded, notices, table } from "./parts.js";
import { pathOf } from "./stored.js";

const ENDINGS = {
  optimal: ["optimal", "The fit is optimal within the tolerance."],
  kkt_reached: ["KKT reached", "The fit stopped on the KKT residual, as asked."],
  time_limit: ["out of time", "Time ran out, so this is the best fit found until then."],
  stalled: ["stalled", "The solver could prove no more, so this is the best fit that it found."],
};

export function reportBadge({ status }) {
  return badge(status === "optimal" ? "good" : "doubtful", ENDINGS[status][0]);
}

export function proofInWords({ status, gap }, error = "squared error") {
  const share = gap >= 1e-6 ? `${number(100 * gap, 2)}%` : "a millionth";
  const proof = `Provably, no fit of this shape has a ${error} lower by more than ${share}.`;
  return `${ENDINGS[status][1]} ${gap < 1 ? proof : "Nothing is proven about its error yet."}`;
}

export function reportFigures(report) {
  const rows = Object.entries(report)
    .filter(([, value]) => typeof value === "number")
    .map(([name, value]) => [capitalised(name.replaceAll("_", " ")), number(value, 7)]);
  return folded("The solver's figures", table("The solver's figures", ["Figure", "#Value"], rows));
}

/** The result's warnings, and its job's notes on dropped rows for as long as the job is kept. */
export async function cautions({ warnings, job_id: jobId }, signal) {
  const job = await json(pathOf("job", jobId), { signal }).catch((error) => {
    if (error.status !== 404) throw error;
  });
  const notes = job?.notes ?? [];
  const graver = warnings.filter((warning) => !notes.includes(warning));
  return [notices("warning", graver), notices("note", notes)];
}
