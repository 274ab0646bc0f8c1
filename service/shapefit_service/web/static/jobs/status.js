// How a job stands, for the list and for the job's own view.

import { json } from "../api/http.js";
import { actionButton } from "../ui/faults.js";
import { badge } from "../ui/parts.js";
import { addressOf, pathOf } from "../ui/stored.js";

const TONES = { queued: "plain", running: "busy", succeeded: "good", failed: "bad" };

export const statusBadge = ({ status }) => badge(TONES[status] ?? "plain", status);

export const resultAddress = (job) => addressOf(job.kind, job.model_id);

export function cancelButton(job, afterwards) {
  const cancel = () => json(`${pathOf("job", job.id)}/cancel`, { method: "POST", title: "Cancel" });
  return actionButton("Cancel", async () => afterwards(await cancel()));
}
