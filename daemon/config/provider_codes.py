"""The providers' codes for places, and the parts that add up to each series."""

from collections.abc import Iterable

ENTSOE_ZONES = {
    "DE-LU": "10Y1001A1001A82H",
    "FR": "10YFR-RTE------C",
    "NL": "10YNL----------L",
    "BE": "10YBE----------2",
    "AT": "10YAT-APG------L",
    "ES": "10YES-REE------0",
    "PT": "10YPT-REN------W",
    "DK1": "10YDK-1--------W",
    "FI": "10YFI-1--------U",
    "DK2": "10YDK-2--------M",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
}
EARLY_AUCTION_ZONES = ("DE-LU", "AT")

# Here a reply without offshore wind is incomplete. Elsewhere it may be all the wind there is.
OFFSHORE_ZONES = ("DE-LU", "NL", "BE", "DK1", "DK2")
OFFSHORE_COUNTRIES = ("de", "nl", "be", "dk")

ENTSOE_FORECASTS = {"wind_forecast": ("B18", "B19"), "solar_forecast": ("B16",)}
ENTSOE_GENERATION = {
    "generation_biomass": ("B01",),
    "generation_lignite": ("B02",),
    "generation_coal_gas": ("B03",),
    "generation_gas": ("B04",),
    "generation_hard_coal": ("B05",),
    "generation_oil": ("B06",),
    "generation_oil_shale": ("B07",),
    "generation_peat": ("B08",),
    "generation_geothermal": ("B09",),
    "generation_hydro": ("B11", "B12"),
    "generation_marine": ("B13",),
    "generation_nuclear": ("B14",),
    "generation_other_renewable": ("B15",),
    "generation_solar": ("B16",),
    "generation_waste": ("B17",),
    "generation_wind": ("B18", "B19"),
    "generation_other": ("B20",),
    "storage_discharge": ("B10", "B25"),
    "storage_charge": ("B10 consumed", "B25 consumed"),
}

SMARD_PRICES = {
    "DE-LU": 4169,
    "AT": 4170,
    "BE": 4996,
    "DK1": 252,
    "DK2": 253,
    "FR": 254,
    "NL": 256,
    "PL": 257,
}
SMARD_VOLUMES = {
    "load": (410,),
    "load_forecast": (411,),
    "wind_forecast": (123, 3791),
    "solar_forecast": (125,),
    "generation_lignite": (1223,),
    "generation_nuclear": (1224,),
    "generation_wind": (4067, 1225),
    "generation_hydro": (1226,),
    "generation_biomass": (4066,),
    "generation_solar": (4068,),
    "generation_hard_coal": (4069,),
    "generation_gas": (4071,),
    "storage_discharge": (4070,),
    "storage_charge": (4387,),
}

ENERGY_CHARTS_FORECASTS = {
    "load_forecast": ("load",),
    "wind_forecast": ("wind_onshore", "wind_offshore"),
    "solar_forecast": ("solar",),
}
ENERGY_CHARTS_POWER = {
    "load": ("Load",),
    "generation_biomass": ("Biomass",),
    "generation_lignite": ("Fossil brown coal / lignite",),
    "generation_coal_gas": ("Fossil coal-derived gas",),
    "generation_gas": ("Fossil gas",),
    "generation_hard_coal": ("Fossil hard coal",),
    "generation_oil": ("Fossil oil",),
    "generation_geothermal": ("Geothermal",),
    "generation_hydro": ("Hydro Run-of-River", "Hydro water reservoir"),
    "generation_nuclear": ("Nuclear",),
    "generation_solar": ("Solar",),
    "generation_waste": ("Waste",),
    "generation_wind": ("Wind onshore", "Wind offshore"),
    "generation_other": ("Others",),
    "storage_discharge": ("Hydro pumped storage",),
    "storage_charge": ("Hydro pumped storage consumption",),
}

NYISO_ZONES = (
    "CAPITL",
    "CENTRL",
    "DUNWOD",
    "GENESE",
    "HUD VL",
    "LONGIL",
    "MHK VL",
    "MILLWD",
    "N.Y.C.",
    "NORTH",
    "WEST",
)
NYISO_FUELS = {
    "generation_gas": ("Natural Gas", "Dual Fuel"),
    "generation_nuclear": ("Nuclear",),
    "generation_hydro": ("Hydro",),
    "generation_wind": ("Wind",),
}

OPEN_METEO_VARIABLES = {
    "wind_speed": "wind_speed_100m",
    "radiation": "shortwave_radiation",
    "temperature": "temperature_2m",
}


def weather_series(variable: str, site: str) -> str:
    return f"{variable}_{site}_forecast"


def plants(series: Iterable[str]) -> tuple[str, ...]:
    """The series that a place reports only if it has such plants, or while they run."""
    return tuple(
        name
        for name in series
        if name in ENTSOE_GENERATION and name not in ("generation_wind", "generation_solar")
    )
