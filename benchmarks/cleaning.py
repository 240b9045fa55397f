"""Speed and key points of cleaning, beside pvlib's astm_e1036 on the same sweeps.

    python -m benchmarks.cleaning [--data DIR]

Times are CPU time, the best of five. With the measured data, the key points are also compared with
those that were stored with each sweep.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import polars as pl
from pvlib.ivtools.utils import astm_e1036

from pvextract.extract.clean.verdicts import judge
from pvextract.settings import Settings
from pvextract.simulate import Fleet, sweep_frames

KEY_POINTS = ("i_sc", "v_oc", "p_mp")
PEER_SWEEPS = 300


def data_sets(folder: Path | None) -> Iterator[tuple[str, pl.DataFrame]]:
    yield "simulated", pl.concat(sweep_frames(Fleet(devices=20, days=30, points=200, seed=1)))
    if folder:
        cwru = pl.read_parquet(folder / "cwru-outdoor" / "sweeps.parquet")
        stored = pl.read_csv(folder / "cwru-outdoor" / "key_points.csv", columns=list(KEY_POINTS))
        yield "cwru-outdoor", cwru.hstack(stored)
        sandia = pl.read_parquet(folder / "sandia-outdoor" / "sweeps.parquet")
        yield "sandia-outdoor", sandia.with_columns(p_mp=pl.col("i_mp") * pl.col("v_mp"))


def microseconds_each(work: Callable[[pl.DataFrame], object], sweeps: pl.DataFrame) -> float:
    times = []
    for _ in range(5):
        started = time.process_time()
        work(sweeps)
        times.append(time.process_time() - started)
    return 1e6 * min(times) / sweeps.height


def ours(sweeps: pl.DataFrame) -> pl.DataFrame:
    return judge(sweeps, Settings())


def pvlibs(sweeps: pl.DataFrame) -> pl.DataFrame:
    with warnings.catch_warnings(action="ignore"):
        found = [astm_e1036(*map(np.array, row)) for row in sweeps["voltage", "current"].rows()]
    return pl.DataFrame(
        {name: [row[name.replace("_", "")] for row in found] for name in KEY_POINTS}
    )


def report(name: str, sweeps: pl.DataFrame) -> None:
    accepted = sweeps.filter(ours(sweeps)["reason"].is_null(), pl.col("poa_global") > 200)
    mine, peer = microseconds_each(ours, sweeps), microseconds_each(pvlibs, accepted[:PEER_SWEEPS])
    print(f"{name}: {sweeps.height:,} sweeps of {sweeps['voltage'].list.len().mean():.0f} points")
    print(f"  cleaning, key points and verdict  {mine:6.1f} µs a sweep")
    print(f"  astm_e1036, key points alone      {peer:6.1f} µs a sweep, {peer / mine:.0f} times")
    if "p_mp" in sweeps:
        print(f"  % from the stored values, median and 95th percentile of {accepted.height:,}:")
        for label, method in (("pvextract", ours), ("astm_e1036", pvlibs)):
            errors = (method(accepted)[KEY_POINTS] / accepted[KEY_POINTS]).to_numpy() - 1
            figures = np.percentile(100 * np.abs(errors), [50, 95], axis=0).T
            cells = (f"{n} {a:.3f} {b:.3f}" for n, (a, b) in zip(KEY_POINTS, figures, strict=True))
            print(f"    {label:11}", *cells, sep="   ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="holds cwru-outdoor and sandia-outdoor")
    for name, sweeps in data_sets(parser.parse_args().data):
        report(name, sweeps)


if __name__ == "__main__":
    main()
