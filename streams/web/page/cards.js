// An alert's card. It keeps its element, and so its focus and whether it is open.

import { fill, html, refill, remembering } from "./dom.js";
import { satelliteName } from "./fleet.js";
import { adviceOf } from "./holdings.js";
import { ago, isWord, local, momentOf, timeOf, word } from "./language.js";
import { SEVERITIES, bars, isEnding } from "./severity.js";
import { badge, noteOn, signOf } from "./signs.js";

// The server's word on when an alert was last heard can be an hour behind.
const OFF_AIR_MS = 90 * 60_000;

const cards = new Map();

const tag = (kind, text) => html("span", { class: `tag ${kind}` }, text);
const row = (title, ...content) => [html("dt", {}, word(title)), html("dd", {}, content)];

function summary(alert, age, isOverdue, offAirSince) {
  const { level } = alert.verification;
  const { state } = alert.assembly;
  return [
    html(
      "span",
      { class: "overline" },
      alert.status !== "ACTUAL" && tag("drill", word("drill")),
      isEnding(alert)
        ? html("b", {}, word(alert.action))
        : [bars(alert.severity), html("b", {}, word(alert.severity))],
      html("span", { class: "system" }, word(alert.system)),
      html(
        "time",
        { datetime: alert.issued_at },
        `${word("issuedAt", timeOf(alert.issued_at).slice(0, 5))} · ${age}`,
      ),
    ),
    html(
      "span",
      { class: "title" },
      !isEnding(alert) && badge(signOf(alert)),
      html("span", { class: "headline" }, local(alert.headline)),
    ),
    html(
      "span",
      { class: "tags" },
      tag(level, word(level)),
      alert.action === "UPDATE" && tag("", word("UPDATE")),
      (state === "PARTIAL" || state === "INCOMPLETE") && tag(state, word(state)),
      isOverdue && tag("INCOMPLETE", word("overdue")),
      offAirSince && tag("INCOMPLETE", word("offAir", momentOf(offAirSince))),
    ),
  ];
}

function areas(alert) {
  const rank = (area) => (area.lifted ? SEVERITIES.length : SEVERITIES.indexOf(area.severity));
  const item = (area) =>
    html(
      "li",
      { class: area.lifted ? "lifted" : "" },
      !area.lifted && [bars(area.severity), html("span", { class: "unseen" }, word(area.severity))],
      html("span", {}, local(area.name)),
      html("small", {}, area.lifted ? word("lifted") : noteOn(area, alert)),
    );
  const worstFirst = [...alert.areas].sort((a, b) => rank(a) - rank(b));
  return html("ul", { class: "areas", "aria-label": word("areas") }, worstFirst.map(item));
}

function parts({ state, parts: count, expected_parts: pages, missing_pages: missing }) {
  const cell = (_, index) => html("i", { class: missing.includes(index + 1) ? "" : "on" });
  const cells = Array.from({ length: Math.min(pages ?? count, 200) }, cell);
  if (!pages && state === "PARTIAL") cells.push(html("i"));
  const amount = pages ? word("pageCount", pages - missing.length, pages) : word("partCount", count);
  return [
    html("span", { class: "cells", "aria-hidden": "true" }, cells),
    `${amount} · ${word(state)}`,
    missing.length > 0 && html("small", {}, word("missingPages", missing.join(", "))),
  ];
}

function witnesses({ receiver_count: count, receivers, satellites, repaired }) {
  const more = count > receivers.length ? ", …" : "";
  return [
    count === 1 ? word("oneReceiver") : word("receiverCount", count),
    satellites.length > 0 && ` · ${satellites.map(satelliteName).join(", ")}`,
    receivers.length > 0 && html("small", {}, receivers.join(", ") + more),
    repaired && html("small", {}, word("repaired")),
  ];
}

function body(alert) {
  const doubt = `${alert.verification.level}.why`;
  const paragraph = (kind, text) => text && html("p", { class: kind }, text);
  return [
    isWord(doubt) && paragraph("doubt", word(doubt)),
    adviceOf(alert).map((each) => paragraph("instruction", each)),
    alert.areas.length > 0 && areas(alert),
    paragraph("description", local(alert.description)),
    html(
      "dl",
      {},
      row("parts", parts(alert.assembly)),
      row("heardBy", witnesses(alert.verification)),
      row("expires", momentOf(alert.expires_at)),
    ),
    html("p", { class: "identity" }, `${alert.alert_id} · ${word("revision", alert.revision)}`),
  ];
}

export function card(alert, { now, lastOnAir, isHistory, onToggle }) {
  const id = alert.alert_id;
  if (!cards.has(id)) {
    const heading = html("summary");
    const node = html("details", { class: "card", "data-id": id }, heading, html("div"));
    heading.addEventListener("click", (event) => {
      event.preventDefault();
      node.open = !node.open;
      onToggle(id, node.open);
    });
    cards.set(id, { node, update: remembering((...given) => update(node, ...given)) });
  }
  const { node, update: draw } = cards.get(id);
  // The worker ends an alert. If it has not, the alert stays, marked.
  const isOverdue = !isHistory && new Date(now) - new Date(alert.expires_at) > 10_000;
  const offAirSince = lastOnAir && new Date(now) - new Date(lastOnAir) > OFF_AIR_MS && lastOnAir;
  draw(alert, ago(alert.issued_at, now), isOverdue, offAirSince, node.open);
  return node;
}

function update(node, alert, age, isOverdue, offAirSince, isOpen) {
  Object.assign(node.dataset, {
    severity: isEnding(alert) ? "ENDED" : alert.severity,
    status: alert.status,
    level: alert.verification.level,
    category: alert.category,
  });
  fill(node.firstChild, summary(alert, age, isOverdue, offAirSince));
  if (isOpen) refill(node.lastChild, alert, () => body(alert));
}

export function forgetCardsBut(alerts) {
  const kept = new Set(alerts.map((alert) => alert.alert_id));
  for (const id of cards.keys()) if (!kept.has(id)) cards.delete(id);
}
