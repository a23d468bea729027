// The answer to a click on the map: what is drawn there, and what holds in the nearest town.

import { byId, html, refill } from "./dom.js";
import { holdings } from "./holdings.js";
import { local, word } from "./language.js";
import { drawRing } from "./map.js";
import { badge } from "./signs.js";

const MOST_LINES = 6;

/** `marks` are those that were clicked. `answer` is null until the server has given it. */
export function drawSpot({ isOpen, marks, answer, isKnown, hasDrills }) {
  const place = isOpen ? answer?.place : null;
  byId("spot").hidden = !isOpen;
  byId("adopt").hidden = !place;
  drawRing("asked", place?.point);
  if (!isOpen) return;
  const sources = marks.flatMap((mark) => mark.sources).slice(0, MOST_LINES);
  const line = ({ sign, about, alert }) =>
    html(
      "li",
      {},
      alert.status !== "ACTUAL" && html("span", { class: "tag drill" }, word("drill")),
      badge(sign),
      html("span", {}, sign.layer === "civil" ? local(alert.headline) : about),
    );
  const town = () => {
    if (!answer) return html("p", { class: "calm unknown" }, word(isKnown ? "asking" : "notKnown"));
    if (!place) return sources.length === 0 && html("p", { class: "calm" }, word("noTown"));
    return [html("h2", {}, word("nearestTown", local(place.name))), holdings(answer, isKnown, hasDrills)];
  };
  refill(
    byId("spot-answer"),
    [sources.map(({ sign, about }) => [sign, about]), answer, isKnown, hasDrills],
    () => [sources.length > 0 && html("ul", { class: "drawn" }, sources.map(line)), town()],
  );
}
