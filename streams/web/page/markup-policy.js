// The page forbids turning strings into markup. Leaflet does so once as it loads, to see whether
// the browser has SVG. That one constant is let through, and every other string is still refused.

globalThis.trustedTypes?.createPolicy("default", {
  createHTML: (markup) => (markup === "<svg/>" ? markup : null),
});
