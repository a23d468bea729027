// Joins the server's state and the viewer's choices, and draws the page from both.

import { fromAddress, toAddress } from "./address.js";
import { drawBanners, drawLead, problemsOf } from "./banners.js";
import { startChooser } from "./chooser.js";
import { ask, connect, controlPlayback, state, useToken } from "./connection.js";
import { byId, html, refill } from "./dom.js";
import { NO_FILTER, drawFilters, passes, startFilters } from "./filters.js";
import { drawFleet } from "./fleet.js";
import { local, startLanguage, switchLanguage, word } from "./language.js";
import { drawList } from "./list.js";
import { drawMapPane } from "./map-pane.js";
import { follow, startMap } from "./map.js";
import { drawPlace } from "./place.js";
import { drawPlayback, startPlayback } from "./playback.js";
import { switchSound } from "./sound.js";
import { drawSpot } from "./spot.js";

const choice = {
  tab: null,
  focus: null,
  filter: NO_FILTER,
  hidden: [], // Layers that are switched off.
  place: null,
  spot: null, // The keys of the marks that were clicked.
};
const tabs = [...byId("tabs").children];
let known = new Set();

function choose(changes) {
  Object.assign(choice, changes);
  draw();
}

/** Change which alerts are shown, and have the map go to them. */
function show(changes) {
  follow();
  choose(changes);
}

function choosePlace(place) {
  toAddress("place", place);
  ask("mine", place && { place });
  choose({ place });
}

function chooseSpot(position, keys) {
  ask("spot", position);
  choose({ spot: position && keys });
}

/** A new real alert is read out, and takes the screen back from drills and history. */
function noticeNewAlerts() {
  const alerts = state.alerts ?? [];
  const fresh = alerts.filter((alert) => !known.has(alert.alert_id));
  known = new Set(alerts.map((alert) => alert.alert_id));
  if (fresh.length === 0) return;
  const prefix = state.status?.playback ? `${word("playback")}: ` : "";
  byId("announcer").textContent = prefix + local(fresh[0].headline);
  if (choice.tab !== "alerts") follow();
  Object.assign(choice, { tab: "alerts", focus: null });
  // Nothing that was set earlier may hide the gravest news.
  if (fresh.some((alert) => alert.severity === "EXTREME")) {
    Object.assign(choice, { filter: NO_FILTER, hidden: [] });
    follow();
  }
}

function drawWords() {
  for (const node of document.querySelectorAll("[data-word]")) {
    refill(node, null, () => word(node.dataset.word));
  }
  for (const node of document.querySelectorAll("[data-label]")) {
    node.setAttribute("aria-label", word(node.dataset.label));
  }
  byId("language").textContent = word("otherLanguage");
  byId("language").lang = document.documentElement.lang === "ja" ? "en" : "ja";
}

function drawTabs(current, isKnown) {
  for (const button of tabs) {
    const { tab } = button.dataset;
    const count = state[tab]?.length || (isKnown ? 0 : "?");
    button.setAttribute("aria-pressed", tab === current);
    button.classList.toggle("some", count > 0);
    refill(button, count, () => [word(tab), tab !== "history" && html("b", {}, count)]);
  }
}

function drawCards(tab, listed, isKnown) {
  const lapsed = tab === "alerts" ? state.lapsed : [];
  let emptyWord = lapsed.length > 0 ? "onlyLapsed" : `none.${tab}`;
  if (state[tab]?.length) emptyWord = "allFiltered";
  if (!isKnown) emptyWord = "notKnown";
  drawList({
    alerts: listed,
    lapsed,
    lastOnAir: state.lastOnAir,
    tab,
    now: state.status?.now,
    emptyWord,
    onToggle: (id, isOpen) => show({ focus: isOpen ? id : null }),
  });
}

function drawMapAndSpot(tab, listed, isKnown) {
  const marks = drawMapPane({
    atlas: state.atlas,
    inForce: state.alerts ?? [],
    listed,
    tab,
    choice,
    isTroubled: !isKnown && state.link !== "connecting",
    onSwitch: (layer, isOn) =>
      choose({ hidden: isOn ? choice.hidden.filter((each) => each !== layer) : [...choice.hidden, layer] }),
  });
  drawSpot({
    isOpen: choice.spot !== null,
    marks: marks.filter((mark) => choice.spot?.includes(mark.key)),
    answer: state.spot,
    isKnown,
    hasDrills: tab === "drills",
  });
}

/** A part that fails must not stop the others, nor stand still under a header that says "live". */
function drawEach(...parts) {
  let hasFailed = false;
  for (const part of parts) {
    try {
      part();
    } catch (error) {
      hasFailed = true;
      reportError(error);
    }
  }
  return hasFailed;
}

function draw() {
  const problems = problemsOf(state);
  const isKnown = state.link === "open" && problems.length === 0 && state.alerts !== null;
  const isHearing = state.link === "open" && problems.every((each) => /^(fleet|qzss)_/.test(each));
  noticeNewAlerts();
  // The playback of a drill has nothing else to show.
  if (state.status?.playback && state.drills?.length) choice.tab ??= "drills";
  const tab = choice.tab ?? "alerts";
  const hasDrills = tab === "drills";
  const all = state[tab] ?? [];
  const listed = all.filter((alert) => passes(alert, choice.filter));

  const hasFailed = drawEach(
    drawWords,
    () => drawPlayback(state.status),
    () => drawPlace({ wanted: choice.place, answer: state.mine, isKnown, hasDrills }),
    () =>
      drawLead(state.alerts ?? [], { hasPlace: Boolean(state.mine?.place), isListShown: tab === "alerts" }),
    () => drawTabs(tab, isKnown),
    () => drawFleet(state.status, state.fleet, isHearing),
    () => drawFilters(all, listed, choice.filter),
    () => drawCards(tab, listed, isKnown),
    () => drawMapAndSpot(tab, listed, isKnown),
  );
  drawBanners(state, hasFailed ? [...problems, "page_fault"] : problems);
}

function onClick(id, act) {
  byId(id).addEventListener("click", () => {
    act();
    draw();
  });
}

for (const button of tabs) {
  button.addEventListener("click", () => show({ tab: button.dataset.tab, focus: null, filter: NO_FILTER }));
}
onClick("unfocus", () => {
  show({ focus: null });
  byId("fit").focus();
});
onClick("language", switchLanguage);
onClick("sound", switchSound);
onClick("adopt", () => {
  choosePlace(state.spot.place.code);
  chooseSpot(null);
  byId("change").focus();
});
onClick("close-spot", () => {
  chooseSpot(null);
  byId("map").focus();
});
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  useToken(byId("token").value.trim());
  byId("token").value = "";
});
addEventListener(
  "keydown",
  (event) => {
    if (event.key !== "Escape") return;
    if (choice.spot) byId("close-spot").click();
    else if (choice.focus) show({ focus: null });
  },
  // Leaflet keeps this key to itself while the map has the focus.
  { capture: true },
);

startLanguage();
startMap(chooseSpot);
startFilters((filter) => show({ filter }));
startChooser(() => state.atlas?.places ?? [], choosePlace);
startPlayback(controlPlayback);
choosePlace(fromAddress("place"));
connect(draw);
