// The kinds of hazard. Each is a layer of the map and a choice in the list's filter.

import { word } from "./language.js";

/** Among equally severe hazards, the earlier is drawn on top. */
const CATEGORIES = {
  tsunami: ["tsunami", "nw_pacific_tsunami"],
  early: ["earthquake_early_warning"],
  quake: ["seismic_intensity", "hypocenter", "nankai_trough"],
  civil: ["j_alert", "l_alert", "local_government", "overseas"],
  volcano: ["volcano", "ash_fall"],
  flood: ["flood"],
  weather: ["weather"],
  typhoon: ["typhoon"],
  sea: ["marine"],
  broadcast: ["emergency_broadcast", "regional_safety"],
  other: [],
};
const DCX_HAZARDS = { 32: "volcano", 36: "quake", 44: "tsunami", 46: "volcano", 68: "flood" };

export const LAYERS = Object.keys(CATEGORIES);

export const detailsOf = (alert) => alert.details[alert.category] ?? {};

export const layerOf = (alert) =>
  LAYERS.find((layer) => CATEGORIES[layer].includes(alert.category)) ?? "other";

/** On radio and television, the second kind of start signal is a tsunami warning. */
export const isBroadcastTsunami = (alert) =>
  [detailsOf(alert).signal, detailsOf(alert).started_as].includes("start2");

/** Each choice of the filter that finds the alert, as its key and its name. */
export function hazardsOf(alert) {
  const { hazard, hazard_category: kind } = detailsOf(alert);
  // Whoever looks for tsunamis also wants a town's or a broadcaster's word of one.
  const layers = [layerOf(alert), isBroadcastTsunami(alert) ? "tsunami" : DCX_HAZARDS[hazard?.code]];
  const named = layers.filter(Boolean).map((layer) => [layer, word(`layer.${layer}`)]);
  return new Map(kind ? [...named, [`dcx.${kind}`, word(`dcx.${kind}`)]] : named);
}
