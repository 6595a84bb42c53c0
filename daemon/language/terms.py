"""Names that reach a sentence as facts, and that a translation may ask for with `{name:term}`."""

from pricecast.data.anomalies import Fault
from pricecast.data.repair import Remedy
from pricecast.phrases import Phrase
from pricecast.roles import Role

CONTEXT = "term"

_SERIES = (
    "price", "real_time_price", "load", "residual_load", "bidding_space", "interchange",
    "non_market", "renewables", "wind", "solar", "hydro", "nuclear", "thermal", "pumped",
    "temperature", "humidity", "wind_speed", "radiation", "cloud_cover", "clean", "storage_charge",
)  # fmt: skip
_JOBS = (
    "pull", "repair", "forecast", "train", "score", "report", "outlook", "slow members",
    "retention", "deliver", "outlook training",
)  # fmt: skip
_REPAIRS = tuple(each.name.lower() for each in (*Fault, *Remedy) if each is not Fault.NONE)
_ROLES = tuple(role.value for role in Role if role not in _SERIES)
TERMS = (*_SERIES, *_ROLES, *_JOBS, *_REPAIRS, "CNY", "EUR", "Asia/Shanghai")


def _key(name: str) -> str:
    return name.lower().replace(" ", "_")


_BY_KEY = {_key(term): term for term in TERMS}


def find(name: str) -> str | None:
    return _BY_KEY.get(_key(name))


def compose(series: str) -> Phrase | None:
    """The name of a series that is a term's forecast or measured output."""
    if subject := find(series.removesuffix("_forecast")):
        return Phrase("{subject}_forecast", subject=subject)
    if subject := find(series.removeprefix("generation_")):
        return Phrase("generation_{subject}", subject=subject)
    return None
