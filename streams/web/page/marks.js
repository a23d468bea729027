// What alerts put on the map. A mark is one layer's gravest sign on one shape.

import { latLng } from "./atlas.js";
import { LAYERS, detailsOf } from "./hazards.js";
import { local, word } from "./language.js";
import { SEVERITIES } from "./severity.js";
import { noteOn, signOf } from "./signs.js";

const isLocated = (place) => Number.isFinite(place?.latitude) && Number.isFinite(place.longitude);

function pointAt(place, key) {
  const anchor = latLng(place.latitude, place.longitude);
  return { key: `${key}/${anchor}`, form: "point", positions: [anchor], anchor };
}

function* areaMarks(alert, atlas) {
  for (const area of alert.areas.filter((each) => !each.lifted)) {
    const sign = signOf(alert, area);
    const about = [local(area.name), noteOn(area, alert)].filter(Boolean).join(": ");
    for (const shape of atlas.shapesOf(area)) {
      // An intensity is the highest anywhere in a prefecture, so it colours none of it.
      if (alert.category === "seismic_intensity") yield { shape: { ...shape, form: "point" }, sign, about };
      // The triangle is for the mountain, and the towns around it must not look like more of them.
      else if (alert.category === "volcano" && area.scheme !== "dcr_volcano") {
        yield { shape, sign: { ...sign, text: "", name: word("volcanoTown"), label: "", step: -1 }, about };
      } else yield { shape, sign, about };
    }
  }
}

function* volcano(alert, atlas) {
  const { volcano: mountain } = detailsOf(alert);
  const shape = mountain && atlas.shape(`dcr_volcano/${mountain.code}`);
  if (!shape) return;
  const sign = { ...signOf(alert), label: local(mountain.name), step: 2 };
  if (alert.category === "ash_fall") Object.assign(sign, { text: "▲", name: word("ashSource"), step: 1 });
  yield { shape, sign, about: local(mountain.name) };
}

function* epicenter(alert) {
  const quake = detailsOf(alert);
  if (!isLocated(quake)) return;
  const size = quake.magnitude?.toFixed(1) ?? (quake.magnitude_above && `>${quake.magnitude_above}`);
  const sign = {
    ...signOf({ ...alert, category: "hypocenter", areas: [] }),
    severity: "MINOR",
    label: size ? `M${size}` : "",
    step: quake.magnitude ?? quake.magnitude_above ?? 0,
  };
  yield { shape: { ...pointAt(quake, "epicenter"), side: "north" }, sign, about: local(alert.headline) };
}

function* typhoon(alert) {
  const { number, entries = [] } = alert.category === "typhoon" ? detailsOf(alert) : {};
  const stops = entries.filter(isLocated).sort((a, b) => a.hours - b.hours);
  const sign = signOf(alert);
  const name = word("typhoonNumber", number);
  const shapes = stops.map((stop) => ({ ...pointAt(stop, `typhoon/${number}`), side: "east" }));
  if (stops.length > 1) {
    const positions = [shapes.map((shape) => shape.anchor)];
    yield { shape: { key: `typhoon/${number}`, form: "line", positions }, sign, about: name };
  }
  for (const [index, stop] of stops.entries()) {
    const facts = [name, index > 0 && `+${stop.hours} h`, stop.pressure_hpa && `${stop.pressure_hpa} hPa`];
    const about = facts.filter(Boolean).join(" · ");
    const later = index > 0 && { text: "○", name: word("typhoonForecast") };
    const stopSign = { ...sign, ...later, label: index > 0 ? facts[1] : about, step: -index };
    yield { shape: shapes[index], sign: stopSign, about, ...(index > 0 && { isDoubtful: false }) };
  }
}

const gravestFirst = (one, other) =>
  SEVERITIES.indexOf(one.sign.severity) - SEVERITIES.indexOf(other.sign.severity) ||
  LAYERS.indexOf(one.sign.layer) - LAYERS.indexOf(other.sign.layer) ||
  other.sign.step - one.sign.step ||
  one.isDoubtful - other.isDoubtful;

/** The marks, gravest first, and how many alerts have nothing to draw. */
export function marksOf(alerts, atlas) {
  const all = [];
  let placeless = 0;
  for (const alert of alerts) {
    const own = [areaMarks, volcano, epicenter, typhoon].flatMap((kind) => [...kind(alert, atlas)]);
    const isDoubtful = ["UNCONFIRMED", "DISPUTED"].includes(alert.verification.level);
    for (const mark of own) all.push({ isDoubtful, alert, ...mark });
    placeless += own.length === 0;
  }
  // In a swarm of aftershocks, only the strongest is labelled.
  const quakes = all
    .filter(({ sign }) => sign.tone === "epicenter")
    .sort((a, b) => b.sign.step - a.sign.step);
  for (const { sign } of quakes.slice(1)) Object.assign(sign, { label: "", isLesser: true });
  const marks = new Map();
  for (const mark of all.sort(gravestFirst)) {
    // Ash falls on the towns that the volcano's own warning names, and both must show.
    const key = `${mark.sign.layer} ${mark.shape.key} ${mark.alert.category === "ash_fall" && mark.shape.key.startsWith("dcx_")}`;
    if (!marks.has(key)) marks.set(key, { ...mark, key, sources: [] });
    marks.get(key).sources.push(mark);
  }
  return { marks: [...marks.values()], placeless };
}
