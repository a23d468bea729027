// The chosen language, and times for people, which are always in JST.

import { fromAddress, toAddress } from "./address.js";
import { WORDS } from "./words.js";

const root = document.documentElement;

export function startLanguage() {
  const wanted = fromAddress("lang") ?? navigator.language;
  root.lang = wanted.startsWith("ja") ? "ja" : "en";
}

export function switchLanguage() {
  root.lang = root.lang === "ja" ? "en" : "ja";
  toAddress("lang", root.lang);
}

export const isWord = (key) => Object.hasOwn(WORDS, key);

/** A key from a newer server is shown as it is. */
export function word(key, ...values) {
  const wording = isWord(key) ? WORDS[key][root.lang === "ja" ? 0 : 1] : key;
  return wording.replace(/\{(\d)\}/g, (_, index) => values[index]);
}

/** An alert's own text. A height is not parted from its unit at the end of a line. */
export const local = (text) => (text[root.lang] || text.ja || text.en).replace(/(\d) m\b/g, "$1\u00a0m");

const inJst = (time) => new Date(new Date(time).getTime() + 9 * 3600_000).toISOString();
export const dateOf = (time) => inJst(time).slice(0, 10);
export const timeOf = (time) => inJst(time).slice(11, 19);
export const momentOf = (time) => `${dateOf(time)} ${timeOf(time).slice(0, 5)} JST`;

export function ago(time, now) {
  const minutes = Math.floor((new Date(now) - new Date(time)) / 60_000);
  if (minutes < 1) return word("justNow");
  if (minutes < 120) return word("minutesAgo", minutes);
  if (minutes < 2880) return word("hoursAgo", Math.floor(minutes / 60));
  return word("daysAgo", Math.floor(minutes / 1440));
}
