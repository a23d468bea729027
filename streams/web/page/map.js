// The map: the land, where it looks, and clicks on it. It follows the alerts until it is moved.

import { latLng } from "./atlas.js";
import { byId, refill } from "./dom.js";
import { arrangeLabels, drawMarks } from "./drawing.js";
import { word } from "./language.js";
import { L } from "./leaflet.js";

const JAPAN = L.latLngBounds([24, 122.9], [45.6, 146]);
// Wide enough for the typhoons that JMA reports. Anything beyond it would shrink Japan to a dot.
const AROUND_JAPAN = L.latLngBounds([0, 100], [60, 180]);
const CLOSEST_FIT = 7.5;

const map = L.map("map", {
  zoomControl: false,
  attributionControl: false,
  zoomSnap: 0.25,
  minZoom: 1,
  maxZoom: 12,
  // Leaflet drops a change of view that comes during an animation, and a new alert must not wait.
  zoomAnimation: false,
});
const rings = {};
let marks = [];
let isFollowing = true;
let isWide = false;
let isFitting = false;
let hasLand = false;
let picked = [];

for (const [index, name] of ["land", "areas", "lines", "rings"].entries())
  map.createPane(name).style.zIndex = 401 + index;

const boxes = new WeakMap();
function boundsOf({ shape }) {
  if (shape.form === "point") return L.latLngBounds([shape.anchor]);
  if (!boxes.has(shape)) {
    // Tokyo reaches 1,800 km out to sea, so an area counts by its largest piece.
    const pieces =
      shape.form === "area"
        ? [shape.positions.map(([ring]) => ring).sort((a, b) => b.length - a.length)[0]]
        : shape.positions;
    boxes.set(shape, L.latLngBounds(pieces.flat()));
  }
  return boxes.get(shape);
}

function fit() {
  const near = marks.filter((mark) => AROUND_JAPAN.intersects(boundsOf(mark)));
  // Fog off Sakhalin must not shrink an emergency in Kyushu.
  const isGrave = ({ sign }) =>
    !["MODERATE", "MINOR"].includes(sign.severity) && !["sea", "typhoon"].includes(sign.layer);
  const grave = near.some(isGrave)
    ? near.filter((mark) => isGrave(mark) || mark.sign.tone === "epicenter")
    : near;
  const shown = isWide || grave.length === 0 ? marks : grave;
  const whole = shown.reduce((sum, mark) => sum.extend(boundsOf(mark)), L.latLngBounds([]));
  // There is no other land to go by, so what lies far out is shown with Japan beside it.
  if (!whole.isValid() || !JAPAN.contains(whole) || shown.some(({ sign }) => sign.layer === "typhoon"))
    whole.extend(JAPAN);
  const margin = Math.min(56, map.getSize().x / 12);
  isFitting = true;
  map.fitBounds(whole, { padding: [margin, margin], maxZoom: CLOSEST_FIT, animate: false });
  isFitting = false;
}

function drawFitButton() {
  const view = map.getBounds();
  const outside = new Set(marks.filter((mark) => !view.intersects(boundsOf(mark))).map((mark) => mark.alert))
    .size;
  refill(byId("fit"), outside, () => (outside ? word("fitOutside", outside) : word("fit")));
  byId("fit").classList.toggle("wanted", outside > 0);
}

function drawLand(atlas) {
  const quiet = (className) => ({ className, pane: "land", interactive: false });
  const lines = [];
  for (let east = -30; east <= 330; east += 10)
    lines.push([
      [-80, east],
      [80, east],
    ]);
  for (let north = -80; north <= 80; north += 10)
    lines.push([
      [north, -30],
      [north, 330],
    ]);
  L.polyline(lines, quiet("graticule")).addTo(map);
  for (const { positions } of atlas.land) L.polygon(positions, quiet("land")).addTo(map);
  hasLand = true;
}

/** Follow the alerts again, from the next drawing on. */
export function follow() {
  [isFollowing, isWide] = [true, false];
}

export function drawMap(atlas, newMarks) {
  if (!hasLand) drawLand(atlas);
  marks = newMarks;
  if (isFollowing) fit();
  drawMarks(map, marks, (keys) => (picked = keys));
  drawFitButton();
  const said = marks.slice(0, 12).map(({ sign, about }) => `${sign.name} ${about}`.trim());
  const more = marks.length > said.length ? " …" : "";
  byId("map").setAttribute(
    "aria-label",
    word("mapOf", [...new Set(said)].join("; ") + more || word("nothing")),
  );
}

/** Ring a town: `kind` is "mine" or "asked". */
export function drawRing(kind, point) {
  const position = point && latLng(point.latitude, point.longitude);
  if (`${position}` === `${rings[kind]?.position}`) return;
  rings[kind]?.layer?.remove();
  const options = { className: `ring ${kind}`, radius: 7, pane: "rings", interactive: false };
  rings[kind] = { position, layer: position && L.circleMarker(position, options).addTo(map) };
}

/** `onAsk` is given a position, and the keys of the marks there. */
export function startMap(onAsk) {
  const ask = (position) => {
    const { lat, lng } = position.wrap();
    onAsk({ lat: lat.toFixed(3), lon: lng.toFixed(3) }, picked);
    picked = [];
  };
  fit();
  map.on("click", (event) => ask(event.latlng));
  map.on("keydown", ({ originalEvent }) => originalEvent.key === "Enter" && ask(map.getCenter()));
  map.on("movestart zoomstart", () => (isFollowing &&= isFitting));
  map.on("moveend", () => {
    drawFitButton();
    if (!isFitting) arrangeLabels(map);
  });
  // Leaflet takes the focus at a click too, so the browser cannot tell who uses the keyboard.
  byId("map").addEventListener("keyup", () => byId("map").classList.add("keyed"));
  byId("map").addEventListener("pointerdown", () => byId("map").classList.remove("keyed"));
  byId("zoom-in").addEventListener("click", () => map.zoomIn());
  byId("zoom-out").addEventListener("click", () => map.zoomOut());
  byId("fit").addEventListener("click", () => {
    // The first press brings back the gravest in Japan, and one more all the rest.
    isWide = isFollowing && !isWide;
    isFollowing = true;
    fit();
    arrangeLabels(map);
  });
  // Banners come and go above the map, so it changes size without the window doing so.
  new ResizeObserver(() => {
    isFitting = true;
    map.invalidateSize();
    isFitting = false;
    if (isFollowing) fit();
    arrangeLabels(map);
  }).observe(byId("map"));
}
