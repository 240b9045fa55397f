"""Why a sweep is rejected: a small function for each reason.

Each gives an expression that is true where its reason holds, over a sweep's conditions and the
`MEASURES` of its points. Null counts as false.
"""

import polars as pl

from pvextract.settings.cleaning import FEWEST_POINTS, Cleaning

_MOST_SPIKES = 0.15  # of the points
_HIGHEST_LAST_CURRENT = 0.7  # of Isc
_HIGHEST_LAST_POWER = 0.9  # of Pmp
_SAME_CURVE = 0.001  # of Isc
_LOWEST_FILL_FACTOR = 0.26  # a straight line has 0.25
_SHARPEST_KNEE = 60  # Voc over nNsVth; silicon has 25, and ideal gallium arsenide at -40 °C has 57

# With the irradiance unknown, only the tracer's noise tells a module at dawn from a small
# device in full sun. From each of these voltages up, the current beside it is faint.
_CELL_VOLTAGE, _MODULE_VOLTAGE = 3.0, 20.0  # V
_FAINT = ((0, 0.1), (_MODULE_VOLTAGE, 0.25))
_DAWN_NOISE = 0.003  # of Isc
_MODULE_TRACER_NOISE = 2e-4  # A; three makes show 0.3 mA and more. Less is a small device's range
_LARGEST_I_SC = 200  # A at 1000 W/m², of a device with no nameplate
_SENSOR_OFFSET = 5  # W/m²

_PLATEAU = pl.col("i_plateau")


def sensor_is_blind(current: pl.Expr) -> pl.Expr:
    """The device gives far more current than it could at the irradiance that its sensor reports."""
    largest = (4 * pl.col("nameplate_i_sc")).fill_null(_LARGEST_I_SC)
    return current > largest * pl.col("poa_global").clip(_SENSOR_OFFSET) / 1000


def invalid(limits: Cleaning) -> pl.Expr:
    """No pair of numbers, or not as many currents as voltages."""
    return pl.col("n_finite") == 0


def no_current(limits: Cleaning) -> pl.Expr:
    """Every current is 0, as at an inverter's input that is empty or open."""
    return pl.col("n_with_current") == 0


def mixed(limits: Cleaning) -> pl.Expr:
    """The voltage starts over, and the passes draw different curves."""
    return (
        pl.col("noise_of_all_passes") > 2 * pl.col("noise_of_first_pass") + _SAME_CURVE * _PLATEAU
    )


def dark(limits: Cleaning) -> pl.Expr:
    """Too low an irradiance: by the sensor, else by the nameplate, else by the sweep."""
    # A dead sensor must not silence a device whose current shows daylight.
    reported = pl.when(~sensor_is_blind(_PLATEAU).fill_null(False)).then("poa_global")
    irradiance = reported.fill_null(1000 * _PLATEAU / pl.col("nameplate_i_sc"))
    volts = pl.col("v_last")
    faint = pl.any_horizontal((volts > least) & _PLATEAU.lt(most) for least, most in _FAINT)
    grainy = (volts > _CELL_VOLTAGE) & (pl.col("noise") > _DAWN_NOISE * _PLATEAU)
    grainy &= (volts > _MODULE_VOLTAGE) | (pl.col("noise") > _MODULE_TRACER_NOISE)
    no_power = (
        (pl.col("noise") >= _PLATEAU).fill_null(True)
        & (pl.col("n_finite") >= FEWEST_POINTS)
        & (pl.col("n_clipped").fill_null(0) == 0)
    )
    return no_power | pl.coalesce(
        irradiance < limits.min_irradiance, faint & (grainy | noisy(limits))
    )


def too_short(limits: Cleaning) -> pl.Expr:
    return pl.col("n_finite") < limits.min_points


def noisy(limits: Cleaning) -> pl.Expr:
    scatter = pl.col("noise") > limits.max_noise_pct / 100 * _PLATEAU
    # In a sweep of few points, the edges of a deep step pass for a little noise.
    scatter &= pl.col("step_depth") < 5 * pl.col("noise")
    return scatter | (pl.col("n_spikes") > 1 + _MOST_SPIKES * pl.col("n_finite"))


def clipped(limits: Cleaning) -> pl.Expr:
    """So much of the sweep lay beyond the tracer's current range that Isc is out of reach."""
    return (pl.col("n_clipped") > 0) & pl.col("i_sc").is_null()


def stepped(limits: Cleaning) -> pl.Expr:
    """A dent that changing irradiance does not explain. What rose may have fallen as much."""
    depth, rise = pl.col("step_depth"), pl.col("rise")
    return (depth > limits.max_step_pct / 100 * _PLATEAU) & (depth > 2 * rise)


def truncated(limits: Cleaning) -> pl.Expr:
    """It starts far from Isc, has no points at the knee, or ends before the knee is past."""
    return (
        pl.col("i_sc").is_null()
        | pl.col("p_mp").is_null()
        | (pl.col("i_last") > _HIGHEST_LAST_CURRENT * _PLATEAU)
        | (pl.col("v_last") * pl.col("i_last") > _HIGHEST_LAST_POWER * pl.col("p_mp"))
        | (pl.col("n_points") < FEWEST_POINTS)
    )


def no_knee(limits: Cleaning) -> pl.Expr:
    """A straight line, which a series and a shunt resistance explain equally well."""
    return pl.col("p_mp") < _LOWEST_FILL_FACTOR * pl.col("i_sc") * pl.col("v_oc")


def allowed_rmse(limits: Cleaning) -> pl.Expr:
    """What a model may miss the points by (A). The allowance for noise has a limit, since the
    points of two curves zigzag as noise does."""
    noise = (2 * pl.col("noise_rms")).clip(upper_bound=limits.max_noise_pct / 100 * _PLATEAU)
    return ((limits.max_misfit_pct / 100 * _PLATEAU) ** 2 + noise**2).sqrt()


def rmse_in_current() -> pl.Expr:
    """Needs the fit's columns."""
    # The implicit residual is the error in current times 1 + Rs·dI/dVd, which is at most this.
    gain = 1 + pl.col("resistance_series") * (
        pl.col("photocurrent") / pl.col("nNsVth") + pl.col("conductance_shunt")
    )
    return pl.col("rmse") / pl.when(pl.col("objective") == "implicit").then(gain).otherwise(1)


def poor_fit(limits: Cleaning) -> pl.Expr:
    """The model misses the points by more than their noise explains, or meets them only with a
    knee that is sharper than any diode's. Needs the fit's columns."""
    softest = pl.col("nNsVth") + 3 * pl.col("nNsVth_stderr")
    cornered = (pl.col("model") == "single") & (pl.col("model_v_oc") > _SHARPEST_KNEE * softest)
    return (rmse_in_current() > allowed_rmse(limits)) | cornered


def reason_before_fit(limits: Cleaning) -> pl.Expr:
    """The name of the first filter that holds, or null."""
    unusable = (invalid, no_current, dark, too_short, mixed, clipped, noisy)
    filters = (*unusable, stepped, truncated, no_knee)
    return pl.coalesce(pl.when(holds(limits)).then(pl.lit(holds.__name__)) for holds in filters)
