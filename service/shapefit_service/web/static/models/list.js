// The models, newest first.

import { h } from "../ui/dom.js";
import { fixed, listed, moment, number } from "../ui/format.js";
import { listing } from "../ui/listing.js";
import { pageHead } from "../ui/parts.js";
import { reportBadge } from "../ui/report.js";
import { deleteButton, importButton, nameLink } from "../ui/stored.js";

export async function modelList({ signal }) {
  const headings = ["Model", "Shape", "Columns", "#Rows", "Fit", "#Gap", "Made", "Actions"];
  const empty = ["There are no models. ", h("a", { href: "#/" }, "Fit one"), "."];
  const list = await listing("models", { headings, cells, empty, signal });
  const importer = importButton("model", "v1/models");
  return [pageHead("Models", "Each stays until it is deleted.", importer), list];
}

function cells(model, refresh) {
  return [
    nameLink("model", model),
    model.shape.curvature,
    h("span.brief", listed(model.columns, 4)),
    fixed(model.rows, 0),
    reportBadge(model.report),
    number(model.report.gap, 2),
    moment(model.created_at),
    deleteButton("model", model, refresh),
  ];
}
