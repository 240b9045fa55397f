"""Formats that are known to hold sweeps but are not read, and how to get the sweeps out of them."""

import re
from typing import NamedTuple

from pvextract.errors import ReadError, StrayFileError


class _Format(NamedTuple):
    what: str
    way_out: str
    suffixes: tuple[str, ...]
    signature: bytes = b"(?!)"  # a pattern for the start of the file
    is_of_a_tracer: bool = True  # if not, it may hold anything, and a run ignores it


_SAVE = "save the sweeps as CSV or Parquet"
_FORMATS = (
    _Format(
        "a PVPM tracer's own file",
        "export the curve as text or to Excel from the tracer's software",
        (".sui",),
        rb"UIKenn\dFile",
    ),
    _Format(
        "a Sinton flash tester's file, which holds raw flashes and no curve",
        "export the I-V curve as text from Sinton's software",
        (".mfr",),
        rb"(?s)\s*\[.{0,20000}\[Raw Voltage Transfer Parameters\]",
    ),
    _Format(
        "a Solmetric or Fluke PVA project",
        "export its traces as CSV from the PVA software",
        (".pvap", ".pvapx"),
    ),
    _Format(
        "a Metrel ES Manager file", "export the points of its I-V curves as a table", (".padfx",)
    ),
    _Format(
        "a BioLogic potentiostat's binary file",
        "export it as text (.mpt) from EC-Lab",
        (".mpr",),
        b"BIO-LOGIC MODULAR FILE",
    ),
    _Format("a MATLAB file", _SAVE, (".mat",), b"MATLAB ", is_of_a_tracer=False),
    _Format("an HDF5 file", _SAVE, (".h5", ".hdf5"), b"\x89HDF", is_of_a_tracer=False),
    _Format("a LabVIEW TDMS file", _SAVE, (".tdms",), b"TDSm", is_of_a_tracer=False),
    _Format("an Origin project", _SAVE, (".opj", ".opju"), is_of_a_tracer=False),
    _Format("a database", _SAVE, (".mdb", ".accdb"), b"SQLite format", is_of_a_tracer=False),
)
_SIGNATURES = [re.compile(known.signature) for known in _FORMATS]


def refuse_unread_format(name: str, head: bytes, *, by_suffix: bool) -> None:
    """Raise if it is one of these formats: by its first bytes, or if wanted by its suffix."""
    for known, signature in zip(_FORMATS, _SIGNATURES, strict=True):
        if signature.match(head) or (by_suffix and name.lower().endswith(known.suffixes)):
            error = ReadError if known.is_of_a_tracer else StrayFileError
            raise error(f"{known.what}; it is not read, so {known.way_out}")
