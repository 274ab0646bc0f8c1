// The jobs, newest first.

import { hasEnded } from "../api/events.js";
import { h } from "../ui/dom.js";
import { duration, moment, number } from "../ui/format.js";
import { listing } from "../ui/listing.js";
import { pageHead } from "../ui/parts.js";
import { nameLink } from "../ui/stored.js";
import { cancelButton, resultAddress, statusBadge } from "./status.js";

export async function jobList({ signal }) {
  const headings = ["Job", "Status", "#Gap", "#Solving", "Posted", "Result"];
  const list = await listing("jobs", { headings, cells, empty: "There are no jobs.", signal });
  return [pageHead("Jobs", "A job that has ended is forgotten in time. Its result stays."), list];
}

function cells(job, refresh) {
  const result = job.model_id && h("a", { href: resultAddress(job) }, `Open the ${job.kind}`);
  return [
    nameLink("job", job),
    statusBadge(job),
    number(job.progress?.gap, 2),
    duration(job.progress?.seconds),
    moment(job.created_at),
    hasEnded(job) ? (result ?? job.error) : cancelButton(job, refresh),
  ];
}
