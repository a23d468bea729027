// Leaflet, as a module. Its own controls and popups write markup, so the page uses none of them.

import "./markup-policy.js";
import "./vendor/leaflet/leaflet.js";

export const { L } = globalThis;
