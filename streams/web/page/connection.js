// Keeps `state` in step with the server. The stream says when to look; the lists say what is so.
// EventSource cannot send a token, so the stream is read with fetch.

import { Atlas } from "./atlas.js";

const SILENCE_MS = 8000; // The server sends its status every 2 s.
const RETRY_MS = 1500;
const REFRESH_GAP_MS = 250;
const REFRESH_ANYWAY_MS = 5000; // Drills expire and receivers fall silent without an event.

export const state = {
  link: "connecting", // or open, catching_up, connection_lost, locked, refused
  status: null,
  alerts: null, // Null until known, which is not the same as empty.
  drills: null,
  history: null,
  fleet: null,
  lastOnAir: {}, // By the id of each alert in force.
  lapsed: [],
  atlas: null,
  mine: null, // What holds for the viewer's place,
  spot: null, // and where the map was clicked.
};

const questions = {};
const texts = {};
const wordings = new WeakMap();
let token = "";
let refreshAt = 0;
let changed = () => {};
let retryNow = () => {};
const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

class Refused extends Error {
  constructor(status) {
    super(`HTTP ${status}`);
    this.status = status;
  }
}

async function get(path, signal) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(path, { headers, signal });
  if (!response.ok) throw new Refused(response.status);
  return response;
}

async function getText(path, signal) {
  const patience = AbortSignal.timeout(2 * SILENCE_MS);
  const text = await (await get(path, patience)).text();
  signal.throwIfAborted();
  return text;
}

async function* eventsOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done;) {
    const messages = (rest + chunk.value).split("\n\n");
    rest = messages.pop();
    for (const message of messages) {
      const [name, , data] = message.split("\n").map((line) => line.slice(line.indexOf(" ") + 1));
      yield { name, data };
    }
  }
}

/** An answer that has not changed keeps its objects, by which the page knows not to draw again. */
async function load(name, path, signal, pick = (answer) => answer) {
  try {
    const text = await getText(path, signal);
    if (text === texts[name]) return;
    state[name] = pick(JSON.parse(text), state[name]);
    texts[name] = text;
    changed();
  } catch (error) {
    // While Kafka is away the status says so, and what was last known stays.
    if (error.status !== 503) throw error;
  }
}

async function loadPlace(name, signal) {
  const { path, controller } = questions[name] ?? {};
  if (!path) return;
  try {
    await load(name, path, AbortSignal.any([signal, controller.signal]));
  } catch (error) {
    if (controller.signal.aborted) return;
    if (error.status !== 400) throw error;
    state[name] = { place: null };
    texts[name] = null;
  }
}

/** Likewise each alert in a list. Its revision does not tell: what is in force of it can shrink. */
function alertsOf({ alerts }, before) {
  const known = new Map(before?.map((alert) => [wordings.get(alert), alert]));
  return alerts.map((alert) => {
    const text = JSON.stringify(alert);
    wordings.set(alert, text);
    return known.get(text) ?? alert;
  });
}

function refresh(signal) {
  return Promise.all([
    loadPlace("mine", signal),
    loadPlace("spot", signal),
    load("alerts", "v1/alerts", signal, (answer, before) => {
      state.lastOnAir = answer.last_on_air;
      return alertsOf(answer, before);
    }),
    load("lapsed", "page/lapsed", signal, alertsOf),
    load("drills", "v1/drills", signal, alertsOf),
    load("history", "v1/history?drills=true&limit=50", signal, alertsOf),
    load("fleet", "v1/receivers?limit=100", signal),
  ]);
}

/** Apart from the alerts, which must not wait for it. */
async function loadAtlas() {
  while (!state.atlas) {
    try {
      state.atlas = new Atlas(await (await get("page/atlas.json")).json());
      changed();
    } catch {
      await pause(RETRY_MS);
    }
  }
}

/** Runs until the connection fails in any way, a silent one included. */
async function session() {
  const controller = new AbortController();
  const { signal } = controller;
  refreshAt = 0;
  let watchdog;
  const stillAlive = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => controller.abort(), SILENCE_MS);
  };

  async function listen(response) {
    for await (const { name, data } of eventsOf(response)) {
      stillAlive();
      if (name === "status") {
        state.status = JSON.parse(data);
        changed();
      } else refreshAt = 0;
    }
  }

  async function keepFresh() {
    while (!signal.aborted) {
      if (performance.now() >= refreshAt) {
        refreshAt = performance.now() + REFRESH_ANYWAY_MS;
        await refresh(signal);
        signal.throwIfAborted();
        state.link = "open";
        changed();
      }
      await pause(REFRESH_GAP_MS);
    }
  }

  try {
    state.status = JSON.parse(await getText("v1/status", signal));
    if (state.status.problems.includes("catching_up")) {
      state.link = "catching_up";
      return;
    }
    stillAlive();
    // The stream opens before the lists are read, so nothing can fall between them.
    const response = await get("v1/stream?drills=true", signal);
    await Promise.race([listen(response), keepFresh()]);
    state.link = "connection_lost";
  } catch (error) {
    state.link = error.status !== 401 ? "connection_lost" : token ? "refused" : "locked";
  } finally {
    clearTimeout(watchdog);
    controller.abort();
  }
}

export async function connect(draw) {
  // One drawing serves many changes, and a fault in it cannot stop the loop below.
  let isDue = false;
  changed = () => {
    if (isDue) return;
    isDue = true;
    setTimeout(() => {
      isDue = false;
      draw();
    });
  };
  loadAtlas();
  try {
    token = sessionStorage.getItem("saiki-token") ?? "";
  } catch {
    // Storage may be switched off. The token then lasts until the page is reloaded.
  }
  for (;;) {
    await session();
    changed();
    await Promise.race([pause(RETRY_MS), new Promise((resume) => (retryNow = resume))]);
  }
}

/** Keep `state[name]` filled with what holds at a place or a position. Null stops that. */
export function ask(name, parameters) {
  questions[name]?.controller.abort();
  questions[name] = parameters && {
    path: `page/place?${new URLSearchParams(parameters)}`,
    controller: new AbortController(),
  };
  state[name] = texts[name] = null;
  refreshAt = 0;
}

export async function controlPlayback(wish) {
  const request = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(wish),
  };
  // If the server is gone, the stream's watchdog says so.
  const response = await fetch("page/playback", request).catch(() => null);
  if (response?.ok) state.status = await response.json();
  refreshAt = 0;
  changed();
}

export function useToken(entered) {
  token = entered;
  retryNow();
  try {
    sessionStorage.setItem("saiki-token", token);
  } catch {
    // As above.
  }
}
