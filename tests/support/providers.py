"""Stand-ins for the four public feeds: each serves a table in its provider's format.

Codes are spelled out here, not imported, so that a wrong one in a client fails a test.
"""

import pandas as pd

from .web import Answer

BERLIN = "Europe/Berlin"
QUARTER = pd.Timedelta(minutes=15)
HOUR = pd.Timedelta(hours=1)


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

    def __init__(self, weather):
        self.weather = weather

    def __call__(self, call):
        params = call.params
        asked = (params["timeformat"], params["timezone"], params["wind_speed_unit"])
        if asked != ("unixtime", "GMT", "ms"):
            return Answer({"error": True, "reason": "Unexpected format"}, 400)
        times = pd.date_range(
            params["start_date"], f"{params['end_date']} 23:00", freq="h", tz="UTC"
        )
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
        "outBiddingZone_Domain.mRID": consumed and "10Y1001A1001A82H",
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
    """Quarter-hourly DE-LU. Prices come as one series a day for each of two auctions."""

    def __init__(self, table, token, longest_days=31, most_points=None):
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
        if zone != "10Y1001A1001A82H":
            return Answer(entsoe_document())
        if document[0] == "A44":
            days = rows["price"].dropna().groupby(lambda time: time.tz_convert(BERLIN).date())
            found = [
                s for _, day in days for n in (1, 2) for s in self._series(day * n, sequence=n)
            ]
            return Answer(entsoe_document(*found[int(params["offset"]) :][:100]))
        if end - start > pd.Timedelta(days=self.longest_days):
            return Answer(entsoe_acknowledgement("The time interval is too long"), 400)
        parts = {
            ("A65", "A16"): {None: rows["load"]},
            ("A65", "A01"): {None: rows["load_forecast"]},
            ("A75", "A16"): {
                "B16": rows["generation_solar"],
                "B18": rows["generation_wind"] / 4,
                "B19": rows["generation_wind"] * 3 / 4,
            },
        }[document]
        found = [s for kind, part in parts.items() for s in self._series(part.dropna(), kind=kind)]
        return Answer(entsoe_document(*found))

    def _series(self, values, **tags):
        if not values.empty:
            amount = "price.amount" if values.name == "price" else "quantity"
            edges = values.index[0], values.index[-1] + QUARTER
            points = values.tolist()[: self.most_points]
            yield entsoe_series(entsoe_period(*edges, points, 15, amount), **tags)
