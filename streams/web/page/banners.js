// The top of the page: the clock, and whether what is below can be believed.

import { byId, html, refill } from "./dom.js";
import { callsForAction, holding, mostPressingFirst } from "./holdings.js";
import { dateOf, isWord, local, timeOf, word } from "./language.js";

export function problemsOf({ link, status }) {
  if (link === "connecting") return [];
  return link === "open" ? status.problems : [link];
}

export function drawBanners({ link, status, alerts }, problems) {
  const playback = status?.playback;
  let mode = problems.length > 0 ? "notLive" : "live";
  if (link === "connecting") mode = "connecting";
  if (playback) mode = "playback";
  document.body.dataset.mode = mode;
  document.body.classList.toggle("troubled", problems.length > 0);
  byId("mode").textContent = word(mode);
  byId("date").textContent = status ? dateOf(status.now) : "";
  byId("time").textContent = status ? `${timeOf(status.now)} JST` : "";
  byId("sign-in").hidden = link !== "locked" && link !== "refused";

  const lastContact = link === "connection_lost" && status && `${timeOf(status.now)} JST`;
  const banner = (problem) =>
    html(
      "p",
      { class: "problem", "data-problem": problem },
      html("b", {}, `⚠ ${word(problem)}`),
      isWord(`${problem}.why`) && html("span", {}, word(`${problem}.why`)),
      lastContact && html("span", {}, word("lastContact", lastContact)),
    );
  refill(byId("problems"), [problems, lastContact], () => problems.map(banner));

  // A tab in the background shows only its title.
  const title = [
    playback && word("playback"),
    problems.length > 0 && `⚠ ${word(problems[0])}`,
    alerts?.length && `(${alerts.length}) ${local(alerts[0].headline)}`,
    "Saiki",
  ];
  document.title = title.filter(Boolean).join(" · ");
}

/** The most pressing real alert, where it says what to do or the list is out of sight. */
export function drawLead(alerts, { hasPlace, isListShown }) {
  const [alert] = mostPressingFirst(alerts);
  const lead = byId("lead");
  lead.hidden = !alert;
  lead.classList.toggle("needed", !isListShown || (!hasPlace && Boolean(alert) && callsForAction(alert)));
  if (!alert) return;
  // Advice for another place must not be read as advice for the viewer's own.
  refill(lead, [alert, hasPlace], () => [
    hasPlace && html("h2", {}, word("nationwide")),
    html("ul", { class: "holdings" }, holding(alert, !hasPlace)),
  ]);
}
