// Finds each label a spot beside its pin where it hides no warned coast, badge or other label.

const CELL = 6;
const MOST_ALIKE = 3;
const PIXELS_PER_LABEL = 25_000;
const SIDES = { east: 0, south: 2, west: 4, north: 6 };
// Eighths of a turn away from the side that a label prefers, and pixels away from its pin.
const TURNS = [0, 1, -1, 2, -2, 3, -3, 4];
const GAPS = [12, 24, 40, 60];

/** The screen as a grid, of which some cells are taken. */
class Room {
  #taken = new Set();

  *#cells({ left, top, right, bottom }) {
    for (let x = Math.floor(left / CELL); x * CELL <= right; x++) {
      for (let y = Math.floor(top / CELL); y * CELL <= bottom; y++) yield x * 10_000 + y;
    }
  }

  take(box) {
    for (const cell of this.#cells(box)) this.#taken.add(cell);
  }

  isFree(box) {
    for (const cell of this.#cells(box)) if (this.#taken.has(cell)) return false;
    return true;
  }
}

const boxAt = (x, y, width, height) => ({
  left: x - width / 2,
  right: x + width / 2,
  top: y - height / 2,
  bottom: y + height / 2,
});
const isIn = (frame, box) =>
  box.left >= frame.left && box.right <= frame.right && box.top >= frame.top && box.bottom <= frame.bottom;

function takeLine(room, frame, points) {
  for (const [index, to] of points.entries()) {
    const from = points[index - 1] ?? to;
    const steps = Math.min(200, Math.ceil(from.distanceTo(to) / CELL) || 1);
    for (let step = 1; step <= steps; step++) {
      const { x, y } = from.add(to.subtract(from).multiplyBy(step / steps));
      const box = boxAt(frame.left + x, frame.top + y, CELL, CELL);
      if (isIn(frame, box)) room.take(box);
    }
  }
}

const isCoast = (side, pin) => !pin.width && side !== "centre";

function* offsets(side, pin, label) {
  // A coast's label must not stand inland.
  const turns = isCoast(side, pin) ? TURNS.slice(0, 3) : TURNS;
  if (side === "centre") yield [0, 0];
  for (const gap of GAPS) {
    for (const turn of turns) {
      const angle = (((SIDES[side] ?? SIDES.south) + turn) * Math.PI) / 4;
      const away = (along, size) => along * gap * (pin.width ? 0.6 : 1) + (Math.round(along) * size) / 2;
      yield [
        away(Math.cos(angle), pin.width + label.width),
        away(Math.sin(angle), pin.height + label.height),
      ];
    }
  }
}

/** `pins` are elements, gravest first. A label with no room is left out. */
export function placeLabels(map, pins, lines) {
  // All is measured before anything is changed, so the page is laid out once.
  const frame = map.getContainer().getBoundingClientRect();
  const measured = pins.map((pin) => {
    const label = pin.querySelector(".label");
    return { pin, label, box: pin.getBoundingClientRect(), size: label?.getBoundingClientRect() };
  });
  const room = new Room();
  room.take(document.getElementById("map-tools").getBoundingClientRect());
  for (const line of lines)
    takeLine(
      room,
      frame,
      line.map((at) => map.latLngToContainerPoint(at)),
    );
  const [badges, buried] = [new Room(), new Set()];
  for (const { pin, box } of measured.filter((each) => each.box.width && isIn(frame, each.box))) {
    // A badge that would lie under a graver one shrinks to a dot until the map is zoomed in.
    const core = boxAt(
      box.left + box.width / 2,
      box.top + box.height / 2,
      box.width - 2 * CELL,
      box.height - 2 * CELL,
    );
    if (!badges.isFree(core) && !["epicenter", "typhoon"].includes(pin.dataset.tone)) buried.add(pin);
    else for (const each of [badges, room]) each.take(box);
  }
  for (const pin of pins) pin.classList.toggle("buried", buried.has(pin));
  let spare = (frame.width * frame.height) / PIXELS_PER_LABEL;

  const counts = new Map();
  for (const { pin, label, box, size } of measured.filter((each) => each.label)) {
    const count = counts.get(label.textContent) ?? 0;
    const placed = ([x, y]) =>
      boxAt(box.left + box.width / 2 + x, box.top + box.height / 2 + y, size.width, size.height);
    const fits = (offset) => isIn(frame, placed(offset)) && room.isFree(placed(offset));
    const inwards = ([x, y]) => {
      const { left, right } = placed([x, y]);
      return [x + Math.max(0, frame.left + 2 - left) - Math.max(0, right + 2 - frame.right), y];
    };
    // The legend names most signs, but not a coast's height or what a town warns of.
    const mayRepeat = isCoast(pin.dataset.side, box) || pin.querySelector('[data-layer="civil"]');
    const isWanted = spare > 0 && count < (mayRepeat ? MOST_ALIKE : 1) && !buried.has(pin);
    const offset =
      isWanted && isIn(frame, box) && [...offsets(pin.dataset.side, box, size)].map(inwards).find(fits);
    pin.classList.toggle("crowded", !offset);
    if (!offset) continue;
    label.style.transform = `translate(${Math.round(offset[0])}px, ${Math.round(offset[1])}px)`;
    // The line to the pin runs to the nearest part of the label.
    const [x, y] = offset.map(
      (along, axis) =>
        Math.sign(along) * Math.max(0, Math.abs(along) - [size.width, size.height][axis] / 2 + 2),
    );
    Object.assign(pin.querySelector(".leader").style, {
      width: `${Math.hypot(x, y)}px`,
      rotate: `${Math.atan2(y, x)}rad`,
    });
    room.take(placed(offset));
    counts.set(label.textContent, count + 1);
    spare -= 1;
  }
}
