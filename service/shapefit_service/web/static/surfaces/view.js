// The view of an option surface: one expiry's smile and density, a pricer, and all the expiries.

import { json } from "../api/http.js";
import { card, pageHead, table, tiles } from "../ui/components.js";
import { h } from "../ui/dom.js";
import { downloadButton, fileStem } from "../ui/downloads.js";
import { capitalised, count, dateTime, duration, fixed, number } from "../ui/format.js";
import { describeGap, reportBadge, solverStatistics, warningsAndNotes } from "../ui/report.js";
import { apiPath, exportButton } from "../ui/resources.js";
import { insidePercent } from "./display.js";
import { expiryCard, smilesCard, termCard } from "./expiries.js";
import { expiryExplorer } from "./explorer.js";

export async function surfaceView({ id, signal }) {
  const surface = await json(apiPath("surface", id), { signal });
  const explorer = expiryExplorer(surface, signal);
  return [
    head(surface),
    tiles(figures(surface)),
    await warningsAndNotes(surface, signal),
    explorer.element,
    surface.expiries.length > 1 &&
      h("div.halves", termCard(surface, signal), smilesCard(surface, signal)),
    h("div.report-row", reportCard(surface), expiryCard(surface, explorer.choose)),
  ];
}

function head(surface) {
  const asOf = surface.as_of ? ` · as of ${surface.as_of}` : "";
  const about = [h("code", surface.id), `${asOf} · fitted ${dateTime(surface.created_at)}`];
  const path = `${apiPath("surface", surface.id)}/fitted`;
  const file = `${fileStem(surface)}-fitted.csv`;
  const fitted = downloadButton("Download fitted quotes", path, file, "text/csv");
  return pageHead(surface.name ?? "Surface", about, fitted, exportButton("surface", surface));
}

function figures(surface) {
  return [
    ["Fit", reportBadge(surface.report)],
    ["Inside spread", insidePercent(surface)],
    ["Quotes used", fixed(surface.quotes_used, 0)],
    ["Expiries", fixed(surface.expiries.length, 0)],
    ["Spot", number(surface.spot, 7)],
    ["Solved in", duration(surface.report.seconds)],
  ];
}

function reportCard({ report, quotes_received: received, quotes_used: used, left_out: leftOut }) {
  const source = `It is fitted to ${fixed(used, 0)} of the ${count(received, "quote")} received.`;
  const promise = "The surface has no butterfly, vertical or calendar arbitrage.";
  const reasons = leftOut.map(({ count: amount, detail }) => [
    fixed(amount, 0),
    capitalised(detail),
  ]);
  return card(
    "Report",
    h("p", `${promise} ${source}`),
    h("p", describeGap(report, "loss")),
    reasons.length > 0 && table("Quotes left out", ["#Left out", "Why"], reasons),
    solverStatistics(report),
  );
}
