"""An event as text, JSON, CAP, Atom and GeoJSON."""
