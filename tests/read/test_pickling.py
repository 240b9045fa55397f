"""Worker processes and Dask send what they have read as pickles."""

import subprocess
import sys

from tests.support import native_sweeps

PICKLING = """
import pickle, sys
import polars as pl
import pvextract

sweeps = pvextract.read_sweeps(sys.argv[1])
sweeps = sweeps.with_columns(in_one_piece=pl.Series(range(sweeps.height)))
assert pickle.loads(pickle.dumps(sweeps)).equals(sweeps)
"""


def test_pickling_the_sweeps_of_several_files_does_not_hang(tmp_path):
    for device in "ab":
        native_sweeps(1000, device=device, points=100).write_parquet(tmp_path / f"{device}.parquet")
    subprocess.run([sys.executable, "-c", PICKLING, tmp_path], check=True, timeout=60)
