"""A pretrained model's files, in a local folder or in the cache of the Hugging Face hub."""

import re
from importlib.util import find_spec
from pathlib import Path

from ..errors import NotEnoughHistory, PricecastError
from ..phrases import Phrase

# Nothing else is fetched: neither code nor a pickle, which could run some.
FILES = ("config.json", "model.safetensors")
INSTALL = "pip install --constraint constraints.txt '.[pretrained]'"


class WeightsMissing(NotEnoughHistory):
    """Like a lack of history, this leaves a member out without degrading the forecast."""


def extra_installed() -> bool:
    return find_spec("chronos") is not None


def is_hub_name(model: str, start: Path = Path()) -> bool:
    """Whether it reads as "owner/name", and is no folder under `start`."""
    return bool(re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", model)) and not (start / model).is_dir()


def local_folder(model: str) -> Path:
    """Where the model's files are. This never uses the network."""
    if not extra_installed():
        raise WeightsMissing(f"it needs the extra `pretrained`: {INSTALL}")
    if not is_hub_name(model):
        folder = Path(model).expanduser().absolute()
        if absent := [name for name in FILES if not (folder / name).is_file()]:
            raise WeightsMissing(f"the folder {folder} has no {' and no '.join(absent)}")
        return folder

    from huggingface_hub import try_to_load_from_cache

    cached = [try_to_load_from_cache(model, name) for name in FILES]
    if not all(isinstance(path, str) for path in cached):
        raise WeightsMissing(
            Phrase("the weights of {model} have not been downloaded yet", model=model)
        )
    return Path(str(cached[0])).parent


def fetch(model: str) -> bool:
    """Whether it had to download. Files that are here are never updated, so results repeat."""
    try:
        local_folder(model)
    except WeightsMissing:
        if not (extra_installed() and is_hub_name(model)):
            raise
        _download(model)
        return True
    return False


def _download(model: str) -> None:
    from huggingface_hub import hf_hub_download

    try:
        for name in FILES:
            hf_hub_download(model, name)
    except Exception as error:  # the client's errors have no common base
        cause = str(error.__cause__ or error).strip().partition("\n")[0].rstrip(".")
        raise PricecastError(
            f"{model} could not be downloaded ({cause}). Where the hub is out of reach, "
            f"set `model` to a folder that holds its {' and '.join(FILES)}"
        ) from error
