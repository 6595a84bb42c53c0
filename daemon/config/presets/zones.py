"""The bidding zones that have a preset."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Zone:
    country: str
    # In Europe the auction's day runs by Central European Time, also in Portugal and Finland.
    timezone: str
    # Latitude and longitude, spread over where the zone's wind farms, panels and people are.
    sites: dict[str, tuple[float, float]]
    # The thermal, hydro and storage series to fetch.
    plants: tuple[str, ...] = ()
    # What the weather is learned against. None where next to nothing is reported.
    wind: str | None = "generation_wind"
    solar: str | None = "generation_solar"
    # Whether Energy-Charts is known to give the zone's prices under CC BY 4.0.
    open_prices: bool = True


GAS, COAL, LIGNITE = "generation_gas", "generation_hard_coal", "generation_lignite"
NUCLEAR, HYDRO = "generation_nuclear", "generation_hydro"
STORAGE = "storage_discharge", "storage_charge"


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
        (LIGNITE, COAL, GAS, *STORAGE),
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
        (NUCLEAR, GAS, HYDRO, *STORAGE),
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
        (COAL, GAS, NUCLEAR),
        solar="solar_forecast",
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
        (NUCLEAR, GAS, *STORAGE),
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
        (GAS, HYDRO, *STORAGE),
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
        (NUCLEAR, GAS, HYDRO, *STORAGE),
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
        (GAS, HYDRO, *STORAGE),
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
        (COAL, GAS),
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
        (NUCLEAR, GAS, HYDRO),
        open_prices=False,
    ),
    "DK2": Zone(
        "DK",
        "Europe/Copenhagen",
        {
            "kriegers_flak": (55.0, 12.9),
            "rodsand": (54.6, 11.6),
            "west_zealand": (55.5, 11.4),
            "copenhagen": (55.7, 12.5),
        },
        (COAL, GAS),
    ),
    "NO1": Zone(
        "NO",
        "Europe/Oslo",
        {
            "oslo": (59.9, 10.8),
            "marker": (59.5, 11.7),
            "odal": (60.4, 11.4),
            "osterdalen": (61.1, 11.6),
        },
        (HYDRO,),
        solar=None,
        open_prices=False,
    ),
    "NO2": Zone(
        "NO",
        "Europe/Oslo",
        {
            "bjerkreim": (58.6, 5.9),
            "tonstad": (58.6, 6.8),
            "kristiansand": (58.2, 8.0),
            "telemark": (59.2, 9.6),
        },
        (HYDRO, *STORAGE),
        solar=None,
    ),
    "NO3": Zone(
        "NO",
        "Europe/Oslo",
        {
            "fosen": (64.0, 10.2),
            "smola": (63.4, 7.9),
            "trondheim": (63.4, 10.4),
            "bremanger": (61.8, 5.1),
        },
        (HYDRO,),
        solar=None,
        open_prices=False,
    ),
    "NO4": Zone(
        "NO",
        "Europe/Oslo",
        {
            "helgeland": (65.8, 13.0),
            "narvik": (68.5, 17.6),
            "kvaloya": (69.6, 18.1),
            "varanger": (70.7, 29.1),
        },
        (HYDRO, GAS),
        solar=None,
        open_prices=False,
    ),
    "NO5": Zone(
        "NO",
        "Europe/Oslo",
        {
            "bergen": (60.4, 5.3),
            "sogn": (61.2, 7.1),
            "hardanger": (60.5, 7.1),
            "hallingdal": (60.6, 8.5),
        },
        (HYDRO, *STORAGE),
        solar=None,
        open_prices=False,
        wind=None,
    ),
    "SE1": Zone(
        "SE",
        "Europe/Stockholm",
        {
            "markbygden": (65.4, 20.5),
            "skelleftea": (64.9, 20.4),
            "lulea": (65.6, 22.1),
            "gallivare": (67.1, 20.7),
        },
        (HYDRO,),
        open_prices=False,
    ),
    "SE2": Zone(
        "SE",
        "Europe/Stockholm",
        {
            "vasterbotten": (64.3, 18.0),
            "jamtland": (63.5, 15.6),
            "medelpad": (62.5, 16.3),
            "halsingland": (61.7, 15.8),
        },
        (HYDRO,),
        open_prices=False,
    ),
    "SE3": Zone(
        "SE",
        "Europe/Stockholm",
        {
            "dalarna": (60.9, 15.5),
            "stockholm": (59.3, 18.0),
            "vastergotland": (58.3, 12.9),
            "smaland": (57.6, 15.2),
            "gotland": (57.1, 18.2),
        },
        (NUCLEAR, HYDRO),
        open_prices=False,
    ),
    "SE4": Zone(
        "SE",
        "Europe/Stockholm",
        {
            "oresund": (55.5, 12.8),
            "skane": (55.8, 13.6),
            "halland": (56.7, 13.0),
            "kalmar": (56.8, 16.2),
        },
        (HYDRO, GAS),
    ),
    "CAISO": Zone(
        "US",
        "America/Los_Angeles",
        {
            "solano": (38.1, -121.8),
            "bay_area": (37.4, -121.9),
            "westlands": (36.2, -120.0),
            "tehachapi": (35.0, -118.3),
            "los_angeles": (34.0, -118.0),
            "san_gorgonio": (33.9, -116.6),
            "riverside_east": (33.7, -115.2),
        },
    ),
    "NYISO": Zone(
        "US",
        "America/New_York",
        {
            "new_york": (40.8, -73.9),
            "long_island": (40.8, -72.9),
            "albany": (42.7, -73.8),
            "tug_hill": (43.8, -75.6),
            "clinton": (44.9, -73.9),
            "wyoming": (42.7, -78.3),
        },
    ),
}
