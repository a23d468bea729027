// The list: cards, with those of one earthquake together under the time that it struck.

import { card, forgetCardsBut } from "./cards.js";
import { arrange, byId, html, refill } from "./dom.js";
import { detailsOf } from "./hazards.js";
import { lapsedNote } from "./holdings.js";
import { dateOf, local, timeOf, word } from "./language.js";

const groups = new Map();
const placeholder = html("p", { class: "empty" });
const lapsedNode = html("div");

/** An earthquake has no name but its minute. A television's warning lacks it, but has links. */
function quakeOf(alert, all) {
  const minute = (each) =>
    detailsOf(each).origin_at && `${each.status} ${detailsOf(each).origin_at.slice(0, 16)}`;
  if (minute(alert) || alert.category !== "earthquake_early_warning") return minute(alert);
  const isLinked = (other) =>
    alert.related.includes(other.alert_id) || other.related.includes(alert.alert_id);
  return all.filter(isLinked).map(minute).find(Boolean);
}

function title(alerts, now) {
  const known = alerts.filter((alert) => alert.action !== "CANCEL");
  const newestFirst = known.sort((a, b) => new Date(b.issued_at) - new Date(a.issued_at));
  const { epicenter, magnitude } =
    newestFirst.find((each) => each.details.hypocenter)?.details.hypocenter ?? {};
  const origin = alerts.map((alert) => detailsOf(alert).origin_at).find(Boolean);
  const day = dateOf(origin) === dateOf(now) ? "" : `${dateOf(origin)} `;
  return [
    (alerts[0].status === "ACTUAL" ? "" : `${word("drill")} · `) +
      word("quakeAt", day + timeOf(origin).slice(0, 5)),
    epicenter && local(epicenter.name),
    magnitude && `M${magnitude.toFixed(1)}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function group(key, alerts, cards, now) {
  if (!groups.has(key)) groups.set(key, html("div", { class: "quake" }, html("h2")));
  const node = groups.get(key);
  const text = title(alerts, now);
  refill(node.firstChild, text, () => text);
  arrange(node, [node.firstChild, ...cards]);
  return node;
}

/** `emptyWord` is what an empty list means. A group stands where its gravest alert would. */
export function drawList({ alerts, lapsed, lastOnAir, tab, now, emptyWord, onToggle }) {
  const list = byId("list");
  const focused = list.contains(document.activeElement) && document.activeElement;
  const rows = new Map();
  for (const alert of alerts) {
    const key = quakeOf(alert, alerts) ?? alert;
    rows.set(key, [...(rows.get(key) ?? []), alert]);
  }
  const nodes = [...rows].map(([key, members]) => {
    const cards = members.map((alert) =>
      card(alert, { now, lastOnAir: lastOnAir[alert.alert_id], isHistory: tab === "history", onToggle }),
    );
    return typeof key === "string" ? group(key, members, cards, now) : cards[0];
  });
  forgetCardsBut(alerts);
  for (const key of groups.keys()) if (!rows.has(key)) groups.delete(key);
  if (nodes.length === 0) {
    placeholder.textContent = word(emptyWord);
    placeholder.classList.toggle("unknown", !emptyWord.startsWith("none."));
    nodes.push(placeholder);
  }
  refill(
    lapsedNode,
    lapsed.map((alert) => [alert.event_id, alert.headline]),
    () => lapsedNote(lapsed),
  );
  arrange(list, lapsed.length > 0 ? [...nodes, lapsedNode] : nodes);
  if (focused && focused !== document.activeElement) {
    (focused.isConnected ? focused : list).focus({ preventScroll: true });
  }
}
