// My place: the top of the page says what holds there, and can sound when that gets worse.

import { byId, html, refill } from "./dom.js";
import { callsForAction, holdings } from "./holdings.js";
import { local, word } from "./language.js";
import { drawRing } from "./map.js";
import { SEVERITIES } from "./severity.js";
import { isSoundOn, soundAlarm, soundLostContact } from "./sound.js";

let known = new Set();
let wasKnown = false;

function soundNews(alerts, isKnown) {
  const isLoud = (alert) =>
    callsForAction(alert) || SEVERITIES.indexOf(alert.severity) < SEVERITIES.indexOf("MODERATE");
  // A bulletin that only repeats what the place has brings a new id, but no new headline.
  const news = alerts.filter(isLoud).map((alert) => `${alert.subjects} ${alert.headline.ja}`);
  if (news.some((each) => !known.has(each))) soundAlarm();
  // Whoever relies on the sound would take its silence for safety.
  else if (wasKnown && !isKnown) soundLostContact();
  [known, wasKnown] = [new Set(news), isKnown];
}

/** `answer` is null until the server has said what holds at `wanted`. */
export function drawPlace({ wanted, answer, isKnown, hasDrills }) {
  const place = answer?.place;
  byId("place").hidden = !wanted;
  byId("choose").hidden = Boolean(wanted);
  byId("sound").setAttribute("aria-pressed", isSoundOn());
  byId("sound").textContent = word(isSoundOn() ? "soundOn" : "soundOff");
  refill(byId("place-name"), [wanted, place], () => (place ? local(place.name) : wanted));
  refill(byId("place-holdings"), [answer, isKnown, hasDrills], () => {
    if (place) return holdings(answer, isKnown, hasDrills);
    return html("p", { class: "calm unknown" }, word(answer ? "noSuchPlace" : "notKnown"));
  });
  drawRing("mine", place?.point);
  if (place) soundNews(answer.alerts, isKnown);
}
