// The server's shapes, as Leaflet wants them.

/** The Pacific is kept in one piece: the Americas lie east of Japan. */
export const latLng = (latitude, longitude) => [latitude, longitude < -30 ? longitude + 360 : longitude];

const turned = (nested) =>
  typeof nested[0] === "number" ? latLng(nested[1], nested[0]) : nested.map(turned);
const longest = (lines) => lines.reduce((best, line) => (line.length > best.length ? line : best));

function middleOf(ring) {
  const middle = (axis) => ring.reduce((sum, position) => sum + position[axis], 0) / ring.length;
  return [middle(0), middle(1)];
}

/** The sea is on a coast's right, and that is where its label goes. */
function offshore(line) {
  const [north, east] = [0, 1].map((axis) => line.at(-1)[axis] - line[0][axis]);
  if (!north && !east)
    return { anchor: line.reduce((top, at) => (at[0] > top[0] ? at : top)), side: "north" };
  const across = north > 0 ? "east" : "west";
  const side = Math.abs(north) > Math.abs(east) / 2 ? across : east > 0 ? "south" : "north";
  return { anchor: line[line.length >> 1], side };
}

/** A shape has a `form`, its `positions`, and an `anchor` for its sign. */
function shapeFrom(key, { type, coordinates }, label) {
  const positions = turned(type.startsWith("Multi") || type === "Point" ? coordinates : [coordinates]);
  if (type === "Point") return { key, form: "point", positions: [positions], anchor: positions };
  if (type.endsWith("LineString")) return { key, form: "line", positions, ...offshore(longest(positions)) };
  const anchor = label ? turned(label) : middleOf(longest(positions.map((polygon) => polygon[0])));
  return { key, form: "area", positions, anchor };
}

export class Atlas {
  #source;
  #shapes = new Map();

  constructor(source) {
    this.#source = source;
    this.places = source.places.map(([code, ja, en]) => ({ code, name: { ja, en } }));
    this.land = Object.keys(source.labels).map((key) => this.shape(key));
  }

  shape(key) {
    const { shapes, labels } = this.#source;
    if (!this.#shapes.has(key) && shapes[key])
      this.#shapes.set(key, shapeFrom(key, shapes[key], labels[key]));
    return this.#shapes.get(key);
  }

  shapesOf({ scheme, code, prefectures, polygon }) {
    if (polygon) {
      // Each corner is taken the short way from the first, so that no meridian tears the ring.
      const [, start] = latLng(0, polygon[0].longitude);
      const ring = polygon.map((at) => [at.latitude, start + ((at.longitude - start + 900) % 360) - 180]);
      return [{ key: `${scheme}/${code}`, form: "ellipse", positions: [ring], anchor: middleOf(ring) }];
    }
    // A code that is newer than the tables still names its prefectures.
    const wider =
      scheme === "dcr_tsunami_region" ? [] : prefectures.map((number) => `dcr_prefecture/${number}`);
    return (this.#source.areas[scheme]?.[code] ?? wider).map((key) => this.shape(key)).filter(Boolean);
  }
}
