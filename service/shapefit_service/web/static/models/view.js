// A model: its figures, the function over its rows, the report and the residuals.

import { json } from "../api/http.js";
import { h } from "../ui/dom.js";
import { downloadButton, fileStem } from "../ui/downloads.js";
import { duration, fixed, moment, number } from "../ui/format.js";
import { card, pageHead, tiles } from "../ui/parts.js";
import { cautions, proofInWords, reportBadge, reportFigures } from "../ui/report.js";
import { exportButton, pathOf } from "../ui/stored.js";
import { explorer } from "./explorer.js";
import { residualCard } from "./residuals.js";
import { fittedRows } from "./rows.js";
import { validationCards } from "./validation.js";
import { errorInWords, shapeInWords } from "./words.js";

const SAMPLED = "The plots, R² and the typical miss come from an even sample of";

export async function modelView({ id, signal }) {
  const model = await json(pathOf("model", id), { signal });
  const [rows, notices] = await Promise.all([fittedRows(model, signal), cautions(model, signal)]);
  const lower = [reportCard(model, rows), residualCard(rows, signal)];
  return [
    head(model),
    tiles(figures(model, rows)),
    notices,
    explorer(model, rows, signal),
    h("div.report-row", lower),
    validationCards(model, signal),
  ];
}

function head(model) {
  const path = `${pathOf("model", model.id)}/fitted`;
  const file = `${fileStem(model)}-fitted.csv`;
  const fitted = downloadButton("Download fitted values", path, file, "text/csv");
  const about = [h("code", model.id), ` · ${moment(model.created_at)}`];
  return pageHead(model.name ?? "Model", about, fitted, exportButton("model", model));
}

function figures({ report, rows }, { explained, typicalMiss }) {
  return [
    ["Fit", reportBadge(report)],
    ["Proven gap", number(report.gap, 2)],
    ["R²", fixed(explained, 4)],
    ["Typical miss", number(typicalMiss, 3)],
    ["Rows", fixed(rows, 0)],
    ["Solved in", duration(report.seconds)],
  ];
}

function reportCard(model, rows) {
  const error = model.ridge > 0 ? "squared error, with its ridge term," : undefined;
  const paragraphs = [shapeInWords(model), proofInWords(model.report, error), errorInWords(rows)];
  const sample = rows.isSample && h("p.muted", `${SAMPLED} ${fixed(rows.y.length, 0)} rows.`);
  const words = paragraphs.map((text) => h("p", text));
  return card("Report", words, sample, reportFigures(model.report));
}
