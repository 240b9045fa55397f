import subprocess
import sys

PICKLING = """
import pickle
import numpy as np
import polars as pl
from pvextract.extract.point_lists import as_lists

parts = (as_lists(np.arange(1e5), np.arange(100, 100_001, 100)).to_frame("v") for _ in range(2))
frame = pl.concat(parts, rechunk=False).with_columns(in_one_piece=pl.Series(range(2000)))
assert pickle.loads(pickle.dumps(frame))["v"][-1][-1] == 99_999
"""


def test_pickling_a_frame_of_several_chunks_does_not_hang():
    subprocess.run([sys.executable, "-c", PICKLING], check=True, timeout=60)
