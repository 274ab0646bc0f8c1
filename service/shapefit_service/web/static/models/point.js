// Asks the model for its value and slopes at one point, which starts at the columns' medians.

import { quantile, roundForColumn } from "../plots/numbers.js";
import { card, notice, submitButton, table } from "../ui/components.js";
import { fill, h } from "../ui/dom.js";
import { catchErrors, form } from "../ui/errors.js";
import { field, numberIn, textInput } from "../ui/fields.js";
import { number } from "../ui/format.js";

const OUTSIDE =
  "This point is outside the range of the data, where the fit only extends its planes.";
const TITLE = "Query a point";

/** Builds the card for a query, which calls `onanswer` after each answer. */
export function pointCard(model, rows, query, smoothing, onanswer) {
  let last = { x: rows.ordered.map((values) => roundForColumn(quantile(values, 0.5), values)) };
  let latestRequest = 0;
  const inputs = last.x.map((value) => textInput(null, { value: String(value) }));
  const fields = inputs.map((input, at) => field(model.columns[at], input, `/x/0/${at}`));
  const answer = h("div.stack", { role: "status" });
  const submit = () => ask(inputs.map((input) => numberIn(input) ?? null));
  const element = form(submit, h("div.fields.compact", fields), submitButton("Query"));

  async function ask(x) {
    const requestNumber = ++latestRequest;
    const route = smoothing.value().method === "softmax" ? "hessian" : "gradient";
    // The first is the page's own doing, and must not push the fit's command out of sight.
    const found = await query(route, [x], { title: requestNumber > 1 && TITLE });
    if (requestNumber !== latestRequest) return;
    last = { x, value: found.values[0], slopes: found.gradients[0] };
    fill(answer, resultNodes(found, model.columns));
    onanswer();
  }

  /** Queries another point. `changes` maps a column's index to its new value. */
  function moveTo(changes) {
    inputs.forEach((input, at) => {
      input.value = at in changes ? roundForColumn(changes[at], rows.ordered[at]) : last.x[at];
    });
    catchErrors(element, submit);
  }

  return {
    element: card(TITLE, element, answer),
    last: () => last,
    moveTo,
    refresh: () => catchErrors(element, () => ask(last.x)),
  };
}

function resultNodes({ values, gradients, hessians, outside }, columns) {
  const headings = ["Along", "#Slope", ...(hessians ? ["#Curvature"] : [])];
  const rows = columns.map((name, at) => [
    h("span.name", { title: name }, name),
    number(gradients[0][at], 6),
    ...(hessians ? [number(hessians[0][at][at])] : []),
  ]);
  return [
    h("p.answer", h("span", "Value"), h("output", number(values[0], 7))),
    table("Slopes at the point", headings, rows),
    outside[0] && notice("warning", OUTSIDE),
  ];
}
