// The filter of the list and the map, by hazard, severity and verification.

import { byId, html, refill } from "./dom.js";
import { hazardsOf } from "./hazards.js";
import { word } from "./language.js";
import { SEVERITIES } from "./severity.js";

export const NO_FILTER = { hazard: "", severity: "", level: "" };
const LEVELS = ["CONFIRMED", "CORROBORATED"];

/** As in the API, an unknown severity passes: it may be a grave one. */
export const passes = (alert, { hazard, severity, level }) =>
  (!hazard || hazardsOf(alert).has(hazard)) &&
  (!severity ||
    alert.severity === "UNKNOWN" ||
    SEVERITIES.indexOf(alert.severity) <= SEVERITIES.indexOf(severity)) &&
  (!level || LEVELS.slice(0, LEVELS.indexOf(level) + 1).includes(alert.verification.level));

function hazardChoices(alerts, chosen) {
  const counts = new Map();
  for (const [key, name] of alerts.flatMap((alert) => [...hazardsOf(alert)])) {
    counts.set(key, [name, (counts.get(key)?.[1] ?? 0) + 1]);
  }
  const choices = [...counts].map(([key, [name, count]]) => [key, `${name} (${count})`]);
  // What was chosen stays on offer after its last alert has gone.
  const old = [...byId("hazard").options].find((option) => option.value === chosen);
  return chosen && !counts.has(chosen) ? [...choices, [chosen, old.text.replace(/\d+\)$/, "0)")]] : choices;
}

export function drawFilters(alerts, shown, filter) {
  const choices = {
    hazard: hazardChoices(alerts, filter.hazard),
    severity: ["EXTREME", "SEVERE", "MODERATE"].map((each) => [each, word(`least.${each}`)]),
    level: LEVELS.map((each) => [each, word(`least.${each}`)]),
  };
  for (const [name, options] of Object.entries(choices)) {
    refill(byId(name), options, () =>
      [["", word(`any.${name}`)], ...options].map(([value, text]) => html("option", { value }, text)),
    );
    byId(name).value = filter[name];
  }
  const hidden = alerts.length - shown.length;
  byId("unfilter").hidden = hidden === 0;
  byId("unfilter").textContent = word("filtered", hidden);
}

export function startFilters(onChange) {
  const names = Object.keys(NO_FILTER);
  byId("filters").addEventListener("change", () =>
    onChange(Object.fromEntries(names.map((name) => [name, byId(name).value]))),
  );
  byId("unfilter").addEventListener("click", () => {
    onChange(NO_FILTER);
    byId("hazard").focus();
  });
}
