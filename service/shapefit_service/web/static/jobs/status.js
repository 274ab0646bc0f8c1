// A job's status badge, result link and Cancel button, for the list and the job's own view.

import { json } from "../api/http.js";
import { badge } from "../ui/components.js";
import { actionButton } from "../ui/errors.js";
import { apiPath, viewHash } from "../ui/resources.js";

const TONES = { queued: "plain", running: "busy", succeeded: "good", failed: "bad" };

export const statusBadge = ({ status }) => badge(TONES[status] ?? "plain", status);

/** Returns the URL fragment of the view of a job's model or surface. */
export const resultHash = (job) => viewHash(job.kind, job.model_id);

/** Makes a button that cancels the job, and passes it to `afterwards`. */
export function cancelButton(job, afterwards) {
  const path = `${apiPath("job", job.id)}/cancel`;
  const cancel = () => json(path, { method: "POST", title: "Cancel" });
  return actionButton("Cancel", async () => afterwards(await cancel()));
}
