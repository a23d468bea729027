// The dialog that finds a town by a part of its name, in either language, or by its code.

import { byId, fill, html } from "./dom.js";
import { local, word } from "./language.js";

const MOST_MATCHES = 8;

const plain = (text) =>
  text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f\s,'-]/g, "")
    .replace(/ヶ/g, "ケ")
    .toLowerCase();

function matches(places, typed) {
  const wanted = plain(typed);
  const offset = ({ code, name }) =>
    Math.min(...[code, name.ja, name.en].map((each) => plain(each).indexOf(wanted)).filter((at) => at >= 0));
  const found = wanted ? places.map((place) => [offset(place), place]).filter(([at]) => at < Infinity) : [];
  return found.sort(([one], [other]) => one - other).map(([, place]) => place);
}

/** `placesOf` gives the places, once they have loaded. `onChoose` is given a code, or null. */
export function startChooser(placesOf, onChoose) {
  const [dialog, input] = [byId("chooser"), byId("town")];
  const choose = (code) => {
    dialog.close();
    onChoose(code);
    byId(code ? "change" : "choose").focus();
  };
  const offer = () => {
    const found = matches(placesOf(), input.value);
    const item = ({ code, name }) => {
      const button = html("button", { type: "button" }, local(name));
      button.addEventListener("click", () => choose(code));
      return html("li", {}, button);
    };
    fill(byId("towns"), found.slice(0, MOST_MATCHES).map(item));
    byId("found").textContent = input.value ? word("found", found.length) : "";
    return found;
  };
  input.addEventListener("input", offer);
  input.addEventListener("keydown", (event) => {
    // Enter also ends the conversion of Japanese input.
    if (event.key !== "Enter" || event.isComposing) return;
    event.preventDefault();
    const found = offer();
    if (found.length === 1) choose(found[0].code);
    else byId("towns").querySelector("button")?.focus();
  });
  for (const id of ["choose", "change"]) {
    byId(id).addEventListener("click", () => {
      input.value = "";
      offer();
      byId("forget").hidden = id === "choose";
      dialog.showModal();
    });
  }
  byId("forget").addEventListener("click", () => choose(null));
  byId("cancel").addEventListener("click", () => dialog.close());
}
