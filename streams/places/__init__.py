"""Towns, forecast areas, coasts and outlines: what lies in what."""
