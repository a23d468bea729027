// The banner of a playback, with its pause button and its slider.

import { byId } from "./dom.js";
import { timeOf, word } from "./language.js";

let current = null;
let isHeld = false;

export function drawPlayback(status) {
  current = status?.playback;
  byId("playback").hidden = !current;
  if (!current) return;
  const { speed, finished, paused, position_s: position, length_s: length } = current;
  byId("playback-note").textContent = word(finished ? "played" : paused ? "paused" : "playing", speed);
  byId("pause").textContent = word(finished ? "again" : paused ? "resume" : "pause");
  if (isHeld) return;
  Object.assign(byId("seek"), { max: length, value: position });
  byId("seek").setAttribute("aria-valuetext", `${timeOf(status.now)} JST`);
}

/** `control` sends a wish to the server. */
export function startPlayback(control) {
  byId("pause").addEventListener("click", () =>
    control(current.finished ? { position_s: 0, paused: false } : { paused: !current.paused }),
  );
  // The slider is not moved from under a finger.
  byId("seek").addEventListener("input", () => (isHeld = true));
  byId("seek").addEventListener("change", async () => {
    await control({ position_s: byId("seek").valueAsNumber });
    isHeld = false;
  });
}
