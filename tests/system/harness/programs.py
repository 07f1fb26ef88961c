"""Where the built programs and the optional public data are."""

import os
from pathlib import Path

import pytest

from .skips import limit

ROOT = Path(__file__).resolve().parents[3]


def program(name):
    return str(Path(os.environ.get("SPATE_BUILD", ROOT / "build")).resolve() / name)


def public_data(relative):
    """The path of a public data file. Skips the test if it is not there."""
    folder = os.environ.get("SPATE_DATA")
    if not folder or not (Path(folder) / relative).exists():
        pytest.skip(limit(f"SPATE_DATA does not name a folder with {relative}"))
    return Path(folder) / relative
