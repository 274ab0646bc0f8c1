// The view that lists the option surfaces, newest first.

import { pageHead } from "../ui/components.js";
import { h } from "../ui/dom.js";
import { dateTime, fixed, number } from "../ui/format.js";
import { listing } from "../ui/listing.js";
import { deleteButton, importButton, nameLink } from "../ui/resources.js";
import { insidePercent } from "./display.js";

const HEADINGS = ["Surface", "As of", "#Spot", "#Expiries", "#Quotes used", "#Inside spread"];

export async function surfaceList({ signal }) {
  const headings = [...HEADINGS, "Created", "Actions"];
  const empty = ["There are no surfaces. ", h("a", { href: "#/" }, "Fit an option chain"), "."];
  const list = await listing("surfaces", { headings, cells, empty, signal });
  const importer = importButton("surface", "v1/surfaces/import");
  return [pageHead("Surfaces", "Option prices free of static arbitrage.", importer), list];
}

function cells(surface, refresh) {
  return [
    nameLink("surface", surface),
    surface.as_of,
    number(surface.spot, 7),
    fixed(surface.expiries.length, 0),
    fixed(surface.quotes_used, 0),
    insidePercent(surface),
    dateTime(surface.created_at),
    deleteButton("surface", surface, refresh),
  ];
}
