"""The European bidding zones that have a preset."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Zone:
    country: str
    # The auction's day runs by Central European Time, also in Portugal and Finland.
    timezone: str
    # Latitude and longitude, spread over where the zone's wind farms, panels and people are.
    sites: dict[str, tuple[float, float]]
    # Whether Energy-Charts gives the zone's prices under CC BY 4.0.
    open_prices: bool = True


ZONES = {
    "DE-LU": Zone(
        "DE",
        "Europe/Berlin",
        {
            "north_sea": (54.3, 6.6),
            "schleswig": (54.4, 9.3),
            "lower_saxony": (52.8, 8.3),
            "brandenburg": (52.8, 13.3),
            "saxony_anhalt": (51.6, 11.7),
            "rhineland": (50.7, 7.0),
            "wuerttemberg": (48.6, 9.4),
            "bavaria": (48.7, 12.2),
        },
    ),
    "FR": Zone(
        "FR",
        "Europe/Paris",
        {
            "picardy": (49.9, 2.6),
            "champagne": (48.8, 4.3),
            "brittany": (48.1, -2.8),
            "beauce": (48.2, 1.8),
            "aquitaine": (44.6, -0.6),
            "languedoc": (43.3, 2.8),
            "provence": (43.8, 5.6),
        },
    ),
    "NL": Zone(
        "NL",
        "Europe/Amsterdam",
        {
            "borssele": (51.7, 3.0),
            "holland_coast": (52.4, 4.1),
            "flevoland": (52.5, 5.6),
            "groningen": (53.3, 6.8),
            "brabant": (51.5, 5.3),
        },
    ),
    "BE": Zone(
        "BE",
        "Europe/Brussels",
        {
            "north_sea": (51.6, 2.9),
            "flanders": (51.0, 3.6),
            "campine": (51.2, 5.0),
            "wallonia": (50.4, 4.7),
        },
    ),
    "AT": Zone(
        "AT",
        "Europe/Vienna",
        {
            "burgenland": (48.0, 16.9),
            "weinviertel": (48.5, 16.6),
            "styria": (47.1, 15.4),
            "upper_austria": (48.2, 14.0),
        },
    ),
    "ES": Zone(
        "ES",
        "Europe/Madrid",
        {
            "galicia": (43.2, -7.8),
            "burgos": (42.3, -3.9),
            "aragon": (41.6, -1.1),
            "madrid": (40.4, -3.7),
            "la_mancha": (39.1, -2.2),
            "extremadura": (38.9, -6.3),
            "andalusia": (37.0, -5.6),
        },
        open_prices=False,
    ),
    "PT": Zone(
        "PT",
        "Europe/Madrid",
        {
            "north": (41.5, -7.8),
            "beira": (40.4, -7.7),
            "lisbon": (39.1, -9.1),
            "alentejo": (38.0, -7.9),
            "algarve": (37.3, -8.2),
        },
        open_prices=False,
    ),
    "DK1": Zone(
        "DK",
        "Europe/Copenhagen",
        {
            "horns_rev": (55.6, 7.7),
            "anholt": (56.6, 11.2),
            "north_jutland": (57.0, 9.3),
            "west_jutland": (56.1, 8.5),
            "south_jutland": (55.2, 9.3),
        },
    ),
    "FI": Zone(
        "FI",
        "Europe/Stockholm",
        {
            "lapland": (66.0, 25.3),
            "oulu": (64.4, 24.8),
            "ostrobothnia": (62.8, 21.9),
            "central": (62.6, 25.6),
            "helsinki": (60.3, 24.9),
        },
        open_prices=False,
    ),
}
