// The form for a convex or concave function: the body of POST /v1/jobs.

import { h } from "../ui/dom.js";
import { form } from "../ui/faults.js";
import { checkbox, choice } from "../ui/fields.js";
import { card, cardWith, folded } from "../ui/parts.js";
import { columnChooser, isNumeric } from "./columns.js";
import {
  fieldGroup,
  launcher,
  numberField,
  selectField,
  stoppingFields,
  tunedField,
} from "./settings.js";
import { slopeTable } from "./slopes.js";

const CURVATURES = [
  ["convex", "Convex"],
  ["concave", "Concave"],
];
const CROSS_VALIDATED = ["cv", "by cross-validation"];

export function functionForm(table, preset, start) {
  const slopes = slopeTable(preset);
  const columns = columnChooser(table, preset, () => slopes.show(columns.x()));
  const rows = rowSettings(table);
  const curvature = choice("Curvature", CURVATURES);
  const { ridge, bound, norm } = restraints();
  const solver = solverSettings();
  const launch = launcher(preset);
  curvature.value = preset.curvature ?? "convex";
  slopes.show(columns.x());

  function body() {
    const limit = bound.value();
    const lipschitz = limit === undefined ? undefined : { bound: limit, norm: norm.value() };
    return {
      name: launch.name(),
      table: { id: table.id, ...columns.chosen(), ...rows.values() },
      shape: { curvature: curvature.value, ...slopes.values(), lipschitz },
      ridge: ridge.value(),
      solver: solver.value(),
    };
  }

  const restraint = fieldGroup({ ridge, bound, norm }).element;
  const shape = [slopes.element, restraint, folded("Solver", solver.element), launch.element];
  const halves = [
    card("Columns", columns.element, rows.element),
    cardWith("Shape", curvature.element, shape),
  ];
  return form(() => start(body()), h("div.halves", halves));
}

function rowSettings(table) {
  const names = table.columns.filter(isNumeric).map(({ name }) => [name, name]);
  const weights = selectField("Weights", "/table/weights", [["", "all equal"], ...names]);
  const drop = checkbox("Drop rows with an empty cell");
  return {
    element: h("div.fields", weights.element, drop.element),
    values: () => ({ weights: weights.value(), missing: drop.input.checked ? "drop" : undefined }),
  };
}

function restraints() {
  const bounds = [CROSS_VALIDATED, ["local", "from nearby rows"]];
  const norms = [
    ["", "Euclidean"],
    ["1", "sum of steps (1)"],
    ["inf", "largest step (∞)"],
  ];
  return {
    ridge: tunedField("Ridge", "/ridge", [CROSS_VALIDATED], "Keeps noise from making steep slopes"),
    bound: tunedField(
      "Lipschitz bound",
      "/shape/lipschitz",
      bounds,
      "The most change per distance",
    ),
    norm: selectField("Its distance", "/shape/lipschitz/norm", norms),
  };
}

function solverSettings() {
  const methods = [
    ["", "cgm-proxalm"],
    ["proxalm", "proxalm"],
    ["sgs-admm", "sgs-admm"],
  ];
  const stops = [
    ["", "the proven gap"],
    ["kkt", "the KKT residual"],
  ];
  return fieldGroup({
    ...stoppingFields(),
    method: selectField("Method", "/solver/method", methods),
    stop: selectField("Stop on", "/solver/stop", stops),
    seed: numberField("Seed", "/solver/seed", "0"),
  });
}
