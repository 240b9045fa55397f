"""The HTML file: the markup, the style, the script and the list of devices."""

import base64
import hashlib
import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from string import Template
from typing import Any

import polars as pl

from pvextract.report import words
from pvextract.report.records import as_json

# Joined in this order into one script, so they share their names.
_SCRIPTS = (
    *("data", "words", "elements", "axes", "charts", "pointer", "curves", "table"),
    *("findings", "device-table", "quality", "rates", "scans", "site", "fleet"),
    *("history-layers", "history", "sweep", "fit", "bins", "ageing", "device", "main"),
)
_WORDS = {
    "kinds": words.KINDS,
    "statuses": words.STATUSES,
    "references": words.REFERENCES,
    "terms": words.TERMS,
}


def html_page(fleet: Mapping[str, Any], embedded: Mapping[str, str]) -> str:
    """`fleet` holds what JSON can, dates and frames. `embedded` is the JSON of data files."""
    members = (f'"{name}":{_json(value)}' for name, value in {**_WORDS, **fleet}.items())
    blocks = {"data": "{" + ",\n".join(members) + "}", **embedded}
    return Template(_asset("index.html")).substitute(
        style=_asset("report.css"),
        script=_script(),
        script_hash=script_hash(),
        data="\n".join(_data_block(name, text) for name, text in blocks.items()),
    )


@cache
def script_hash() -> str:
    return base64.b64encode(hashlib.sha256(_script().encode()).digest()).decode()


def _script() -> str:
    return "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)


def _asset(name: str) -> str:
    return (files("pvextract.report") / "assets" / name).read_text(encoding="utf-8")


def _data_block(name: str, text: str) -> str:
    inert = text.replace("<", "\\u003c")  # so that no text can end its <script>
    return f'<script type="application/json" id="{name}">{inert}</script>'


def _json(value: Any) -> str:
    if isinstance(value, pl.DataFrame):
        return as_json(value)
    return json.dumps(value, default=lambda time: time.isoformat(), separators=(",", ":"))
