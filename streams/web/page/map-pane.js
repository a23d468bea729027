// Puts the map together: which alerts it shows, under which caution, with its legend.

import { byId, remembering } from "./dom.js";
import { word } from "./language.js";
import { drawLegend } from "./legend.js";
import { drawMap } from "./map.js";
import { marksOf } from "./marks.js";
import { isEnding } from "./severity.js";

const marksNow = remembering((atlas, ...alerts) => marksOf(alerts, atlas));
const drawLayers = remembering((atlas, found, hidden) =>
  drawMap(
    atlas,
    found.marks.filter(({ sign }) => !hidden.includes(sign.layer)),
  ),
);

/** Returns the marks. `listed` are the alerts of the open tab that pass the filter. */
export function drawMapPane({ atlas, inForce, listed, tab, choice, isTroubled, onSwitch }) {
  const focused = listed.find((alert) => alert.alert_id === choice.focus);
  let caution = isTroubled && "staleMap";
  if (focused && tab === "history") caution = "pastMap";
  if (tab === "drills" || (focused && focused.status !== "ACTUAL")) caution = "drillMap";
  if (!atlas) caution = "noMap";
  byId("map-pane").dataset.mark = caution || "";
  byId("map-mark").hidden = !caution;
  byId("map-mark").textContent = caution ? word(caution) : "";
  byId("unfocus").hidden = !focused;
  if (!atlas) return [];

  const alerts = focused ? [focused] : tab === "history" ? inForce : listed;
  const found = marksNow(atlas, ...alerts.filter((alert) => !isEnding(alert)));
  drawLegend(found, choice.hidden, onSwitch);
  drawLayers(atlas, found, choice.hidden);
  return found.marks;
}
