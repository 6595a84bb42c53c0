"""Stand-ins for the public feeds: each serves a table in its provider's format.

Codes are spelled out here, not imported, so that a wrong one in a client fails a test.
"""

import io
import zipfile

import pandas as pd

from pricecast.publication import parse_publication

from .web import Answer

BERLIN = "Europe/Berlin"
DE_LU = "10Y1001A1001A82H"
QUARTER = pd.Timedelta(minutes=15)
HOUR = pd.Timedelta(hours=1)


# When each provider's series appear, on its own clock. All others are metered.
HOURS = {
    "smard": {"price": "D-1 12:45", "load_forecast": "D-1 15:30"},
    "entsoe": {
        "price": "D-1 12:45",
        "early_price": "D-1 11:10",
        "load_forecast": "D-1 10:15",
        "solar_forecast": "D-1 18:00",
    },
    "energy-charts": {"price": "D-1 12:55"},
    "omie": {"price": "D-1 12:45"},
    "caiso": {
        "price": "D-1 13:00",
        "load_forecast": "D-1 09:10",
        "wind_forecast": "D-1 07:00",
        "solar_forecast": "D-1 07:00",
    },
    "nyiso": {"price": "D-1 11:00", "load_forecast": "D-2 07:30"},
}


def really_published(provider, series):
    return parse_publication(HOURS[provider].get(series, "1h"))


def out_by(now, table, provider, timezone):
    """The table without what the provider has yet to publish."""
    ends = table.index + (table.index[1] - table.index[0])
    return table.apply(
        lambda values: values.where(
            really_published(provider, values.name).published_at(ends, timezone) <= now
        )
    )


def nullable(values):
    return [None if pd.isna(value) else float(value) for value in values]


def seconds(times):
    return times.as_unit("s").astype("int64").tolist()


class Smard:
    """Quarter-hourly, with a quarter of the wind offshore."""

    def __init__(self, table):
        self.table = table

    def __call__(self, call):
        code, region, name = call.path.split("/")[-3:]
        series, factor = {
            "4169": ("price", 1),
            "410": ("load", 1 / 4),
            "411": ("load_forecast", 1 / 4),
            "4067": ("generation_wind", 3 / 16),
            "1225": ("generation_wind", 1 / 16),
            "4068": ("generation_solar", 1 / 4),
            "1223": ("generation_lignite", 1 / 4),
            "4069": ("generation_hard_coal", 1 / 4),
            "4071": ("generation_gas", 1 / 4),
            "4070": ("storage_discharge", 1 / 4),
            "4387": ("storage_charge", 1 / 4),
        }[code]
        first, last = self.table.index[[0, -1]].tz_convert(BERLIN).tz_localize(None).normalize()
        monday = first - pd.Timedelta(days=first.weekday())
        mondays = pd.date_range(monday, last + pd.Timedelta(days=7), freq="7D").tz_localize(BERLIN)
        weeks = [1000 * stamp for stamp in seconds(mondays[:-1])]
        if (region, name) == ("DE", "index_quarterhour.json"):
            return Answer({"timestamps": weeks})
        names = [f"{code}_DE_quarterhour_{week}.json" for week in weeks]
        if name not in names:
            return Answer(status=404)
        start, end = mondays[names.index(name) :][:2]
        times = pd.date_range(start, end, freq=QUARTER, inclusive="left").tz_convert("UTC")
        values = nullable(self.table[series].reindex(times) * factor)
        return Answer(
            {"series": [[1000 * s, v] for s, v in zip(seconds(times), values, strict=True)]}
        )


class EnergyCharts:
    def __init__(self, table):
        self.table = table

    def __call__(self, call):
        if not call.path.endswith("/price") or call.params["bzn"] != "DE-LU":
            return Answer("unknown bidding zone", 400)
        start, end = (
            pd.Timestamp(int(call.params[k]), unit="s", tz="UTC") for k in ("start", "end")
        )
        prices = self.table["price"].dropna().loc[start:end]
        if prices.empty:
            return Answer("no content available", 404)
        arrays = {"unix_seconds": seconds(prices.index), "price": nullable(prices)}
        return Answer({**arrays, "unit": "EUR / MWh", "deprecated": False})


class OpenMeteo:
    """`weather(field, latitude, times)` gives the values, under the provider's own stamps."""

    def __init__(self, weather, has_run=lambda start: True):
        self.weather = weather
        self.has_run = has_run

    def __call__(self, call):
        params = call.params
        asked = (params["timeformat"], params["timezone"], params["wind_speed_unit"])
        if asked != ("unixtime", "GMT", "ms"):
            return Answer({"error": True, "reason": "Unexpected format"}, 400)
        if "run" in params:
            start = pd.Timestamp(params["run"], tz="UTC")
            if params["models"] != "ecmwf_ifs" or not self.has_run(start):
                reason = "The requested model run is not available."
                return Answer({"error": True, "reason": reason}, 400)
            times = pd.date_range(start, periods=24 * int(params["forecast_days"]), freq="h")
        else:
            last = f"{params['end_date']} 23:00"
            times = pd.date_range(params["start_date"], last, freq="h", tz="UTC")
        fields = params["hourly"].split(",")
        units = {f: {"wind": "m/s", "shortwave": "W/m²"}.get(f.split("_")[0], "°C") for f in fields}
        places = [
            {
                "utc_offset_seconds": 0,
                "hourly_units": {"time": "unixtime", **units},
                "hourly": {"time": seconds(times)}
                | {
                    field: nullable(self.weather(field, float(latitude), times)) for field in fields
                },
            }
            for latitude in params["latitude"].split(",")
        ]
        return Answer(places if len(places) > 1 else places[0])


def entsoe_period(start, end, points, minutes=60, amount="price.amount"):
    """`points` is a list of values from position 1, or values by position."""
    points = points if isinstance(points, dict) else dict(enumerate(points, start=1))
    start, end = (f"{pd.to_datetime(edge, utc=True):%Y-%m-%dT%H:%MZ}" for edge in (start, end))
    return (
        f"<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>"
        + "".join(
            f"<Point><position>{position}</position><{amount}>{value}</{amount}></Point>"
            for position, value in points.items()
        )
        + "</Period>"
    )


def entsoe_series(*periods, curve="A03", sequence=None, contract=None, kind=None, consumed=False):
    priced = "price.amount" in periods[0]
    tags = {
        "price_Measure_Unit.name": priced and "MWH",
        "quantity_Measure_Unit.name": not priced and "MAW",
        "classificationSequence_AttributeInstanceComponent.position": sequence,
        "contract_MarketAgreement.type": contract,
        "outBiddingZone_Domain.mRID": consumed and DE_LU,
        "MktPSRType": kind and f"<psrType>{kind}</psrType>",
        "curveType": curve,
    }
    header = "".join(f"<{tag}>{text}</{tag}>" for tag, text in tags.items() if text)
    return f"<TimeSeries>{header}{''.join(periods)}</TimeSeries>"


def entsoe_document(*series):
    if not series:
        return entsoe_acknowledgement("No matching data found for Data item")
    root = "Publication_MarketDocument" if "price.amount" in series[0] else "GL_MarketDocument"
    return f'<{root} xmlns="urn:iec62325.351:test">{"".join(series)}</{root}>'


def entsoe_acknowledgement(text):
    root = "Acknowledgement_MarketDocument"
    reason = f"<Reason><code>999</code><text>{text}</text></Reason>"
    return f'<{root} xmlns="urn:iec62325.351:test">{reason}</{root}>'


class Entsoe:
    """Quarter-hourly. Prices come as one series a day for each of two auctions."""

    TYPES = (
        ("B02", "generation_lignite", False),
        ("B04", "generation_gas", False),
        ("B05", "generation_hard_coal", False),
        ("B10", "storage_discharge", False),
        ("B10", "storage_charge", True),
        ("B14", "generation_nuclear", False),
        ("B16", "generation_solar", False),
    )

    def __init__(self, table, token, longest_days=31, most_points=None, zone=DE_LU):
        self.zone = zone
        self.table = table
        self.token = token
        self.longest_days = longest_days
        self.most_points = most_points

    def __call__(self, call):
        params = call.params
        if call.headers.get("SECURITY_TOKEN") != self.token:
            return Answer("<html>Unauthorized</html>", 401)
        start, end = (pd.Timestamp(params[key], tz="UTC") for key in ("periodStart", "periodEnd"))
        rows = self.table.loc[start : end - QUARTER]
        document = (params["documentType"], params.get("processType"))
        zone = params["outBiddingZone_Domain" if document[0] == "A65" else "in_Domain"]
        if zone != self.zone:
            return Answer(entsoe_document())
        if document[0] == "A44":
            auctions = {1: rows["price"], 2: rows.get("early_price", rows["price"] * 2)}
            found = [
                series
                for sequence, prices in auctions.items()
                for _, day in prices.dropna().groupby(lambda time: time.tz_convert(BERLIN).date())
                for series in self._series(day.rename("price"), sequence=sequence)
            ]
            return Answer(entsoe_document(*found[int(params["offset"]) :][:100]))
        if end - start > pd.Timedelta(days=self.longest_days):
            return Answer(entsoe_acknowledgement("The time interval is too long"), 400)
        if document == ("A75", "A16"):
            parts = [(kind, rows[name], used) for kind, name, used in self.TYPES if name in rows]
            wind = rows["generation_wind"]
            parts += [("B18", wind / 4, False), ("B19", wind * 3 / 4, False)]
        else:
            kind, name = {
                ("A65", "A16"): (None, "load"),
                ("A65", "A01"): (None, "load_forecast"),
                ("A69", "A01"): ("B16", "solar_forecast"),
            }[document]
            parts = [(kind, rows[name], False)]
        found = [
            series
            for kind, values, used in parts
            for series in self._series(values.dropna(), kind=kind, consumed=used)
        ]
        return Answer(entsoe_document(*found))

    def _series(self, values, **tags):
        if not values.empty:
            amount = "price.amount" if values.name == "price" else "quantity"
            edges = values.index[0], values.index[-1] + QUARTER
            points = values.tolist()[: self.most_points]
            yield entsoe_series(entsoe_period(*edges, points, 15, amount), **tags)


def zipped(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        for name, text in files.items():
            writer.writestr(name, text)
    return archive.getvalue()


def on_day(values, day, timezone):
    start, end = (pd.Timestamp(day) + pd.Timedelta(days=n) for n in (0, 1))
    return values.loc[start.tz_localize(timezone) : end.tz_localize(timezone) - QUARTER].dropna()


def omie_file(day, prices):
    """Portugal is one dearer than Spain."""
    rows = [f"{day:%Y;%m;%d};{n};{price + 1};{price};" for n, price in enumerate(prices, start=1)]
    return "\r\n".join(["MARGINALPDBC;", *rows, "*", ""])


class Omie:
    def __init__(self, table):
        self.table = table

    def __call__(self, call):
        name, revision = call.params["filename"].split(".")
        day = pd.Timestamp(name.removeprefix("marginalpdbc_"))
        prices = on_day(self.table["price"], day, "Europe/Madrid")
        if call.params["parents"] != "marginalpdbc" or revision != "1" or prices.empty:
            return Answer(status=404)
        return Answer(omie_file(day, prices))


def oasis_error(text):
    error = f"<m:ERROR><m:ERR_CODE>1000</m:ERR_CODE><m:ERR_DESC>{text}</m:ERR_DESC></m:ERROR>"
    return Answer(zipped({"report.xml": f"<m:OASISReport>{error}</m:OASISReport>"}))


class Caiso:
    """Hourly and unsorted, among rows of other kinds. A quarter of the renewables is northern."""

    def __init__(self, table):
        self.table = table

    def __call__(self, call):
        params = call.params
        start, end = (pd.Timestamp(params[key]) for key in ("startdatetime", "enddatetime"))
        if end - start > pd.Timedelta(days=31):
            return oasis_error("Data can be requested for period of 31 days only")
        areas = {"CA ISO-TAC": 1, "PGE-TAC": 0.4}
        header, parts = {
            ("PRC_LMP", "12", "DAM"): ("LMP_TYPE", [("price", "LMP", 1), ("price", "MCE", 0.9)]),
            ("SLD_FCST", "1", "ACTUAL"): ("TAC_AREA_NAME", [("load", *a) for a in areas.items()]),
            ("SLD_FCST", "1", "DAM"): (
                "TAC_AREA_NAME",
                [("load_forecast", *area) for area in areas.items()],
            ),
            ("SLD_REN_FCST", "1", "DAM"): (
                "TRADING_HUB,RENEWABLE_TYPE",
                [
                    (f"{kind.lower()}_forecast", f"{hub},{kind}", share)
                    for kind in ("Wind", "Solar")
                    for hub, share in (("NP15", 0.25), ("SP15", 0.75))
                ],
            ),
        }[params["queryname"], params["version"], params["market_run_id"]]
        rows = [
            f"{time:%Y-%m-%dT%H:%M:%S}-00:00,{label},{value * share}"
            for name, label, share in parts
            for time, value in self.table[name].loc[start : end - HOUR].dropna().items()
        ]
        if not rows or params.get("node", "TH_NP15_GEN-APND") != "TH_NP15_GEN-APND":
            return oasis_error("No data returned for the specified selection")
        text = "\n".join([f"INTERVALSTARTTIME_GMT,{header},MW", *reversed(rows)])
        return Answer(zipped({"report.csv": text}))


class Nyiso:
    """Hourly. Daily files are kept for six days before `today`, and older ones only by month.

    The load forecast in the file of day F is the table's from F + 1 on, and 1 more on F itself.
    """

    ZONES = "CAPITL,CENTRL,DUNWOD,GENESE,HUD VL,LONGIL,MHK VL,MILLWD,N.Y.C.,NORTH,WEST"
    FUELS = (
        ("Dual Fuel", "generation_gas", 0.5),
        ("Natural Gas", "generation_gas", 0.5),
        ("Nuclear", "generation_nuclear", 1),
        ("Hydro", "generation_hydro", 1),
        ("Wind", "generation_wind", 1),
    )
    TIMEZONE = "America/New_York"

    def __init__(self, table, today):
        self.table, self.today = table, today

    def __call__(self, call):
        folder, name = call.path.split("/")[-2:]
        first, file = pd.Timestamp(name[:8]), {"damlbmp": "damlbmp_zone"}.get(folder, folder)
        write = getattr(self, f"_{folder.lower()}")
        if name[8:] == f"{file}_csv.zip" and first.day == 1:
            days = pd.date_range(first, periods=first.days_in_month)
            files = {f"{day:%Y%m%d}{file}.csv": text for day in days if (text := write(day))}
            return Answer(zipped(files)) if files else Answer(status=404)
        kept = name[8:] == f"{file}.csv" and (self.today - first.date()).days <= 6
        return Answer(text) if kept and (text := write(first)) else Answer(status=404)

    def _on(self, name, day):
        return on_day(self.table[name], day, self.TIMEZONE).tz_convert(self.TIMEZONE).items()

    def _damlbmp(self, day):
        rows = [
            f"{time:%m/%d/%Y %H:%M},{zone},61761,{price + extra}"
            for time, price in self._on("price", day)
            for zone, extra in (("N.Y.C.", 0), ("WEST", -9))
        ]
        return rows and "\n".join(["Time Stamp,Name,PTID,LBMP ($/MWHr)", *rows])

    def _palintegrated(self, day):
        rows = [
            f'"{time:%m/%d/%Y %H:%M:%S}","{time:%Z}","{zone}",61761,{load / 11}'
            for time, load in self._on("load", day)
            for zone in self.ZONES.split(",")
        ]
        return rows and "\n".join(["Time Stamp,Time Zone,Name,PTID,Integrated Load", *rows])

    def _isolf(self, day):
        rows = [
            f'"{time:%m/%d/%Y %H:%M}",1,{load + (ahead == 0)}'
            for ahead in (0, 1)
            for time, load in self._on("load_forecast", day + pd.Timedelta(days=ahead))
        ]
        return len(rows) > 25 and "\n".join(['"Time Stamp","Capitl","NYISO"', *rows])

    def _rtfuelmix(self, day):
        rows = [
            f"{time + part * HOUR:%m/%d/%Y %H:%M:%S,%Z},{fuel},{power * share + swing}"
            for fuel, name, share in self.FUELS
            for time, power in self._on(name, day)
            for part, swing in ((0.5, 3), (1, -3))
        ]
        return rows and "\n".join(["Time Stamp,Time Zone,Fuel Category,Gen MW", *rows])
