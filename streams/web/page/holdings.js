// What holds for one place and what to do there, as the top of the page and the map both say it.

import { html } from "./dom.js";
import { local, momentOf, word } from "./language.js";
import { arrivalOf, badge, signOf } from "./signs.js";

/** JMA runs its advice for each level of warning together, under headings in angle brackets. */
export const adviceOf = (alert) =>
  local(alert.instruction)
    .split(/(?<!^【訓練】\s*|^DRILL:\s*)(?=[<＜][^<＜>＞]+[>＞])/)
    .map((each) => each.trim())
    .filter(Boolean);

export const callsForAction = (alert) =>
  alert.urgency !== "PAST" && Boolean((alert.instruction.ja || alert.instruction.en).trim());

/** A tsunami warning comes before the report of a stronger shaking that is over. */
export const mostPressingFirst = (alerts) =>
  [...alerts].sort((a, b) => callsForAction(b) - callsForAction(a));

/** The first sentence says what to do, and is in bold for whoever reads only one. */
const stressed = (advice) =>
  advice.split(/(?<=。|\. )/).map((each, index) => (index ? each : html("b", {}, each)));

export function holding(alert, isAdvised, note = "") {
  const { level } = alert.verification;
  const advice = isAdvised && callsForAction(alert) && adviceOf(alert)[0].replace(/[<＜][^>＞]+[>＞]\s*/, "");
  return html(
    "li",
    {
      class: advice ? "holding pressing" : "holding",
      "data-status": alert.status,
      "data-tone": signOf(alert).tone,
    },
    html(
      "p",
      {},
      alert.status === "ACTUAL" ? badge(signOf(alert)) : html("span", { class: "tag drill" }, word("drill")),
      html("b", {}, local(alert.headline)),
      note && html("span", { class: "note" }, note),
      level !== "CONFIRMED" && html("span", { class: `tag ${level}` }, word(level)),
    ),
    advice && html("p", { class: "advice" }, stressed(advice)),
  );
}

export function lapsedNote(alerts) {
  const item = (alert) =>
    html("li", {}, local(alert.headline), html("small", {}, word("lapsedAt", momentOf(alert.expires_at))));
  return (
    alerts.length > 0 &&
    html("div", { class: "lapsed" }, html("b", {}, word("lapsed")), html("ul", {}, alerts.map(item)))
  );
}

const MOST_DRILLS = 3;

const arrivalAt = (alert) =>
  alert.category === "tsunami" && alert.areas.length === 1 && arrivalOf(alert.areas[0], alert);

/** `answer` is the server's, about the place. Unless `isKnown`, it may be out of date. */
export function holdings({ alerts, drills, lapsed }, isKnown, hasDrills) {
  const rehearsed = hasDrills ? mostPressingFirst(drills) : [];
  const item = (alert) => holding(alert, true, arrivalAt(alert));
  return [
    !isKnown && html("p", { class: "calm unknown" }, word(alerts.length > 0 ? "staleMap" : "notKnown")),
    alerts.length > 0 && html("ul", { class: "holdings" }, mostPressingFirst(alerts).map(item)),
    lapsedNote(lapsed),
    isKnown &&
      alerts.length + lapsed.length === 0 &&
      html("p", { class: "calm" }, word(hasDrills ? "noneRealHere" : "noneHere")),
    rehearsed.length > 0 &&
      html(
        "ul",
        { class: "holdings" },
        rehearsed.slice(0, MOST_DRILLS).map((alert, index) => holding(alert, index === 0)),
      ),
    rehearsed.length > MOST_DRILLS &&
      html("p", { class: "calm" }, word("moreDrills", rehearsed.length - MOST_DRILLS)),
  ];
}
