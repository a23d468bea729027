// What an alert says of one area, as a sign: a colour of JMA's, and a text that says the same.
// `tone` is a colour in signs.css, `text` fits in a badge, and `name` is for the legend.

import { html } from "./dom.js";
import { detailsOf, isBroadcastTsunami, layerOf } from "./hazards.js";
import { local, timeOf, word } from "./language.js";
import { SEVERITIES } from "./severity.js";

const TONES = { EXTREME: "black", SEVERE: "red", MODERATE: "yellow", MINOR: "pale", UNKNOWN: "grey" };
const MARKS = { EXTREME: "!!!", SEVERE: "!!", MODERATE: "!", MINOR: "i", UNKNOWN: "?" };
const TSUNAMIS = { 2: "advisory", 3: "warning", 4: "major", 5: "major" };
const INTENSITIES = [null, "<4", "4", "5-", "5+", "6-", "6+", "7"];
const FLOODS = { 2: ["red", 3], 3: ["purple", 4], 4: ["black", 5] };
const VOLCANOES = { 12: ["yellow", 2], 13: ["orange", 3], 14: ["red", 4], 15: ["purple", 5] };
// Gravest first. JMA keeps black for the emergency warning of heavy rain.
const WEATHER = [
  [[2, 7], "black"],
  [[1, 3, 4, 5, 6, 23], "purple"],
  [[21], "red"],
  [[22], "yellow"],
];

/** With no area, all of them. */
const entriesOf = (alert, area) =>
  (detailsOf(alert).entries ?? []).filter((entry) => !area || String(entry.area?.code) === area.code);

const highest = (entries, field) =>
  entries
    .map((entry) => entry[field])
    .filter(Boolean)
    .sort((a, b) => b.code - a.code)[0];

const plain = (severity, name) => ({ tone: TONES[severity] ?? "grey", text: MARKS[severity] ?? "?", name });

const SIGNS = {
  tsunami(alert, area, severity) {
    const entries = entriesOf(alert, area);
    const level = TSUNAMIS[highest(entries, "warning")?.code];
    if (!level)
      return {
        ...plain(severity, word("layer.tsunami")),
        tone: severity === "EXTREME" ? "major" : "warning",
      };
    const height = level !== "advisory" && entries.find((entry) => entry.height_m)?.height;
    const name = word(`tsunami.${level}`);
    return {
      tone: level,
      text: word(`tsunami.${level}.short`),
      name,
      label: height ? `${name} ${local(height.name)}` : name,
    };
  },
  earthquake_early_warning: () => ({ tone: "early", text: word("early.short"), name: word("layer.early") }),
  seismic_intensity(alert, area) {
    const { code, name } = highest(entriesOf(alert, area), "intensity") ?? {};
    if (!INTENSITIES[code]) return plain("UNKNOWN", word("intensity"));
    const text = document.documentElement.lang === "ja" && code > 1 ? name.ja : INTENSITIES[code];
    return { tone: `intensity-${code}`, text, name: "", step: code };
  },
  hypocenter: () => ({ tone: "epicenter", text: "✕", name: word("epicenter") }),
  weather(alert, area, severity) {
    // `details` keeps what has since been lifted, and `subjects` does not.
    const all = entriesOf(alert, area);
    const held = all.filter((entry) =>
      alert.subjects.includes(`weather/${entry.warning.code}/${entry.area.code}`),
    );
    for (const [index, [codes, tone]] of WEATHER.entries()) {
      const entry = (held.length > 0 ? held : all).find(({ warning }) => codes.includes(warning.code));
      if (entry) return { ...plain(severity, local(entry.warning.name)), tone, step: WEATHER.length - index };
    }
    return plain(severity, word("layer.weather"));
  },
  flood(alert, area, severity) {
    const level = highest(entriesOf(alert, area), "level");
    const [tone, number] = FLOODS[level?.code] ?? [TONES[severity], "?"];
    return { tone, text: `≈${number}`, name: level ? local(level.name) : word("layer.flood") };
  },
  volcano(alert, area, severity) {
    const { warning } = detailsOf(alert);
    const [tone, number] = VOLCANOES[warning?.code] ?? [
      severity === "EXTREME" ? "purple" : TONES[severity],
      MARKS[severity],
    ];
    return { tone, text: `▲${number}`, name: warning ? local(warning.name) : word("layer.volcano") };
  },
  ash_fall: (alert, area, severity) => ({
    ...plain(severity, word("ash", word(severity))),
    text: `∴${MARKS[severity]}`,
  }),
  marine(alert, area, severity) {
    const { name } = highest(entriesOf(alert, area), "warning") ?? {};
    const text = `⚓\ufe0e${severity === "MINOR" ? "" : MARKS[severity]}`;
    return { ...plain(severity, word(severity)), text, label: name ? local(name) : "" };
  },
  typhoon: () => ({ tone: "typhoon", text: "◎", name: word("typhoonTrack") }),
  emergency_broadcast: (alert) => ({
    tone: isBroadcastTsunami(alert) ? "warning" : "orange",
    text: "EWS",
    name: word("broadcastArea"),
    label: word("EWS"),
  }),
};

/** With no area, the sign of the alert's gravest. */
export function signOf(alert, area = alert.areas.filter((each) => !each.lifted).sort(byGravity(alert))[0]) {
  const { severity } = area ?? alert;
  const { hazard } = detailsOf(alert);
  const sign = SIGNS[alert.category]?.(alert, area, severity) ?? {
    ...plain(severity, word(severity)),
    label: hazard ? local(hazard.name) : "",
  };
  return { label: sign.name, step: 0, ...sign, layer: layerOf(alert), severity };
}

const byGravity = (alert) => (one, other) =>
  SEVERITIES.indexOf(one.severity) - SEVERITIES.indexOf(other.severity) ||
  signOf(alert, other).step - signOf(alert, one).step;

export const badge = ({ tone, text, layer }) =>
  html("span", { class: "badge", "data-tone": tone, "data-layer": layer }, text);

export function arrivalOf(area, alert) {
  const [{ arrived, arrival_at: due, arrival_doubtful: isDoubtful } = {}] = entriesOf(alert, area);
  return arrived ? word("arrived") : due && !isDoubtful && word("arrives", timeOf(due).slice(0, 5));
}

/** The same in words, such as a wave's height and when it arrives. */
export function noteOn(area, alert) {
  const said = entriesOf(alert, area).flatMap((entry) => [
    entry.intensity,
    entry.level,
    entry.height ?? entry.warning,
  ]);
  const notes = [...said.filter(Boolean).map(({ name }) => local(name)), arrivalOf(area, alert)];
  return [...new Set(notes.filter(Boolean))].join(" · ");
}
