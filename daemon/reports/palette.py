"""Colours that charts and templates share. Red against blue suits colour-blind readers."""

INK = "#1b2430"
MUTED = "#586374"
RULE = "#dfe3e9"
PRICE = "#4b3f9e"
LOAD = "#0b7268"
KIND = {"spike": "#c22f1e", "low": "#0f62b8"}
TINT = {"spike": "#fdf0ee", "low": "#ecf4fd"}
