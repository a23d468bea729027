// Marks as Leaflet layers: areas lowest, then lines, then badges, each with the gravest on top.

import { html } from "./dom.js";
import { placeLabels } from "./labels.js";
import { word } from "./language.js";
import { L } from "./leaflet.js";
import { badge } from "./signs.js";

const drawn = new Map();
let pins = [];
let lines = [];

function paths({ shape, sign }) {
  const options = (part) => ({ className: `mark ${part}`, pane: shape.form === "line" ? "lines" : "areas" });
  if (shape.form !== "line") return [L.polygon(shape.positions, options(shape.form))];
  // A dark edge keeps yellow visible on a light map.
  const parts = sign.layer === "typhoon" ? ["line"] : ["edge", "line"];
  return parts.map((part) => L.polyline(shape.positions, options(part)));
}

/** A coast or a forecast region is told by its colour and its label, and needs no badge. */
const hasBadge = ({ shape, sign }) =>
  shape.form !== "line" &&
  !(shape.form === "area" && ["early", "civil", "broadcast"].includes(sign.layer) && sign.label);

/** The signs that share a spot stand in a row, so that none hides another. */
function pin(marks) {
  const { anchor, side = "south" } = marks[0].shape;
  const badges = marks.filter(hasBadge).map((mark) => {
    const node = badge({ ...mark.sign, text: mark.sign.text + (mark.isDoubtful ? "?" : "") });
    node.dataset.shape = mark.shape.key;
    node.classList.toggle("lesser", Boolean(mark.sign.isLesser));
    return node;
  });
  const { sign, isDoubtful, shape, alert } = marks.find((mark) => mark.sign.label) ?? {};
  const tone = shape && !hasBadge({ shape, sign }) && sign.layer !== "broadcast" ? sign.tone : "plain";
  const words = sign && [
    alert.status !== "ACTUAL" && `${word("drill")} `,
    sign.label,
    isDoubtful && badges.length === 0 && " ?",
  ];
  const label = sign && [
    html("i", { class: "leader" }),
    html("span", { class: "label", "data-tone": tone }, words),
  ];
  const where = badges.length > 0 || shape?.form === "line" ? side : "centre";
  const content = html(
    "div",
    { class: "pin", "data-side": where, "data-tone": marks[0].sign.tone, "aria-hidden": "true" },
    badges,
    label,
  );
  const icon = L.divIcon({ html: content, className: "", iconSize: [0, 0] });
  return [L.marker(anchor, { icon, keyboard: false, bubblingMouseEvents: true })];
}

/** `onPick` is told the keys of the marks under a click, just before the map hears of it. */
export function drawMarks(map, marks, onPick) {
  const wanted = new Map();
  const want = (key, sources, make) => {
    const looks = sources.map((mark) => [mark.key, mark.sign, mark.isDoubtful, mark.alert.status]);
    // Only a track moves while its key stays the same.
    const track = sources[0].sign.layer === "typhoon" && sources[0].shape.positions;
    wanted.set(JSON.stringify([document.documentElement.lang, key, looks, track]), { sources, make });
  };
  const spots = new Map();
  for (const mark of marks) {
    if (mark.shape.form !== "point") want("path", [mark], () => paths(mark));
    if (mark.shape.anchor)
      spots.set(`${mark.shape.anchor}`, [...(spots.get(`${mark.shape.anchor}`) ?? []), mark]);
  }
  for (const sharing of spots.values()) want("pin", sharing, () => pin(sharing));

  for (const [key, layers] of drawn) {
    if (wanted.has(key)) continue;
    for (const layer of layers) layer.remove();
    drawn.delete(key);
  }
  pins = [];
  lines = marks.flatMap(({ shape }) => (shape.form === "line" ? shape.positions : []));
  for (const [height, [key, { sources, make }]] of [...wanted].reverse().entries()) {
    if (!drawn.has(key))
      drawn.set(
        key,
        make().map((layer) => add(layer, map, sources, onPick)),
      );
    for (const layer of drawn.get(key)) {
      if (layer.bringToFront) layer.bringToFront();
      else {
        // Leaflet adds a marker's distance from the top of the screen to this.
        layer.setZIndexOffset(height * 10_000);
        pins.unshift(layer.getElement().firstChild);
      }
    }
  }
  arrangeLabels(map);
}

function add(layer, map, sources, onPick) {
  layer.addTo(map).on("click", () => onPick(sources.map((mark) => mark.key)));
  const [{ sign, shape }] = sources;
  if (layer.bringToFront)
    Object.assign(layer.getElement().dataset, { tone: sign.tone, layer: sign.layer, shape: shape.key });
  return layer;
}

export const arrangeLabels = (map) => placeLabels(map, pins, lines);
