// A severity is told three ways: by colour, by a count of bars, and by its name.

import { html } from "./dom.js";

export const SEVERITIES = ["EXTREME", "SEVERE", "UNKNOWN", "MODERATE", "MINOR"];
const BARS = { EXTREME: 4, SEVERE: 3, MODERATE: 2, MINOR: 1, UNKNOWN: 0 };

export const isEnding = (alert) => alert.action === "CANCEL" || alert.action === "ALL_CLEAR";

export const bars = (severity) =>
  html(
    "span",
    { class: "bars", "data-severity": severity, "aria-hidden": "true" },
    [1, 2, 3, 4].map((bar) => html("i", { class: bar <= BARS[severity] ? "on" : "" })),
  );
