// The legend of what is on the map now. Each layer's name is also its switch.

import { byId, html, refill } from "./dom.js";
import { LAYERS } from "./hazards.js";
import { isWord, word } from "./language.js";
import { badge } from "./signs.js";

function entry({ shape, sign }) {
  const isBare = ["tsunami", "early", "broadcast"].includes(sign.layer) && shape.form !== "point";
  const sample = isBare
    ? html("span", { class: "sample", "data-tone": sign.tone, "data-layer": sign.layer })
    : badge(sign);
  return html("li", {}, sample, sign.name !== word(`layer.${sign.layer}`) && sign.name);
}

export function drawLegend({ marks, placeless }, hidden, onSwitch) {
  const kinds = [
    ...new Map(
      marks.map((mark) => [`${mark.sign.layer} ${mark.sign.tone} ${mark.sign.text} ${mark.sign.name}`, mark]),
    ).values(),
  ];
  const row = (layer) => {
    const own = kinds.filter(({ sign }) => sign.layer === layer);
    if (own.length === 0) return null;
    const box = html("input", { type: "checkbox", id: `layer-${layer}` });
    box.addEventListener("change", () => onSwitch(layer, box.checked));
    const title = word(isWord(`legend.${layer}`) ? `legend.${layer}` : `layer.${layer}`);
    return html("div", {}, html("label", {}, box, title), html("ul", {}, own.map(entry)));
  };
  const isDoubtful = marks.some((mark) => mark.isDoubtful);
  const looks = kinds.map(({ sign }) => [sign.tone, sign.text, sign.name]);
  refill(byId("legend"), [looks, placeless, isDoubtful], () => [
    LAYERS.map(row),
    isDoubtful && html("p", {}, word("UNCONFIRMED")),
    placeless > 0 && html("p", {}, word("placeless", placeless)),
  ]);
  for (const layer of LAYERS)
    if (byId(`layer-${layer}`)) byId(`layer-${layer}`).checked = !hidden.includes(layer);
}
