"""`fit_reference_model` beside pvlib's `fit_desoto_sandia` and `fit_pvsyst_sandia`.

    python -m benchmarks.reference_models [--data DIR]

Each is fitted to every other sweep, and predicts the rest through pvlib. Times are CPU time.
"""

import time
import warnings
from contextlib import redirect_stdout
from inspect import signature

import numpy as np
import polars as pl
from pvlib import pvsystem
from pvlib.ivtools import sdm

from benchmarks import measured_data
from pvextract import diagnose, fit_reference_model, read_sweeps

CALCULATE = {"desoto": pvsystem.calcparams_desoto, "pvsyst": pvsystem.calcparams_pvsyst}
PEERS = {"desoto": sdm.fit_desoto_sandia, "pvsyst": sdm.fit_pvsyst_sandia}
# From the datasheet of the Mitsubishi PV-UE125MF5N. Only pvlib is given the coefficients.
SANDIA_MODULE = {"cells_in_series": 36, "alpha_sc": 0.0054, "beta_voc": -0.0774}
CWRU_CELLS = 60


def predict(model: str, parameters: dict, poa_global: np.ndarray, temp_cell: np.ndarray) -> dict:
    return pvsystem.singlediode(*CALCULATE[model](poa_global, temp_cell, **parameters))


def peer_fit(model: str, sweeps: pl.DataFrame) -> dict:
    curves = {name: sweeps[name].to_numpy() for name in ("i_sc", "v_oc", "i_mp", "v_mp")}
    curves |= {"ee": sweeps["poa_global"].to_numpy(), "tc": sweeps["temp_cell"].to_numpy()}
    curves |= {"v": sweeps["voltage"].to_numpy(), "i": sweeps["current"].to_numpy()}
    with redirect_stdout(None):  # one of them prints its iterations
        found = SANDIA_MODULE | PEERS[model](curves, SANDIA_MODULE)
    return {name: found[name] for name in signature(CALCULATE[model]).parameters if name in found}


def score(title: str, model: str, parameters: dict, rest: pl.DataFrame, by_i_sc: bool) -> None:
    """With `by_i_sc`, at the irradiance that each sweep's Isc implies, and not the sensor's."""
    poa_global, temp_cell = rest["poa_global"].to_numpy(), rest["temp_cell"].to_numpy()
    found = predict(model, parameters, poa_global, temp_cell)
    if by_i_sc:
        effective = poa_global * rest["i_sc"].to_numpy() / np.asarray(found["i_sc"])
        found = predict(model, parameters, effective, temp_cell)
    errors = (
        f"{name} {100 * np.sqrt(np.mean((found[name] / rest[name].to_numpy() - 1) ** 2)):.2f} %"
        for name in ("p_mp", "v_oc", "v_mp")
    )
    v_oc = np.asarray(predict(model, parameters, np.full(2, 1000), np.array([24.5, 25.5]))["v_oc"])
    print(f"  {title}: RMS error of {', '.join(errors)}; dVoc/dT {v_oc[1] - v_oc[0]:.4f} V/K")


def regressed_beta_voc(sweeps: pl.DataFrame) -> float:
    """With no diode model: Voc against the temperature and T ln(Isc)."""
    temp_cell, i_sc = sweeps["temp_cell"].to_numpy(), sweeps["i_sc"].to_numpy()
    at_stc = np.median(1000 * i_sc / sweeps["poa_global"].to_numpy())
    terms = [np.ones_like(i_sc), temp_cell, (temp_cell + 273.15) * np.log(i_sc / at_stc)]
    return np.linalg.lstsq(np.column_stack(terms), sweeps["v_oc"].to_numpy())[0][1]


def study(name: str, sweeps: pl.DataFrame, cells: int, with_peers: bool) -> None:
    print(f"{name}, {len(sweeps):,} sweeps; dVoc/dT by regression {regressed_beta_voc(sweeps):.4f}")
    fitted, rest = sweeps[::2], sweeps[1::2]
    for model in CALCULATE:
        started = time.process_time()
        ours = fit_reference_model(fitted, model, cells).to_pvlib()
        title = f"{model}, fit_reference_model, {time.process_time() - started:.2f} s"
        score(title, model, ours, rest, by_i_sc=not with_peers)
        if with_peers:
            started = time.process_time()
            theirs = peer_fit(model, fitted)
            title = f"{model}, {PEERS[model].__name__}, {time.process_time() - started:.1f} s"
            score(title, model, theirs, rest, by_i_sc=False)


def main() -> None:
    parser = measured_data.parser(__doc__)
    data = parser.parse_args().data
    warnings.simplefilter("ignore")

    sandia = pl.read_parquet(data / "sandia-outdoor" / "sweeps.parquet")
    sandia = sandia.with_columns(p_mp=pl.col("i_mp") * pl.col("v_mp"))
    study("sandia-outdoor", sandia, SANDIA_MODULE["cells_in_series"], with_peers=True)

    cwru = diagnose(read_sweeps(data / "cwru-outdoor" / "sweeps.parquet"))
    cwru = cwru.filter(pl.col("poa_global") >= 100, status="accepted")
    study("cwru-outdoor, at the irradiance that Isc implies", cwru, CWRU_CELLS, with_peers=False)


if __name__ == "__main__":
    main()
