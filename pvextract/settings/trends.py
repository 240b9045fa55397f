"""How days are pooled, and when an alert is raised."""

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from pvextract.settings.base import Section

FEWEST_BASELINE_DAYS = 7


class Trends(Section):
    min_irradiance: float = Field(default=300, ge=50, le=900)  # W/m²: of a day that counts
    baseline_days: int = Field(default=30, ge=FEWEST_BASELINE_DAYS, le=365)
    sensor_drift_pct: NonNegativeFloat = 0.1  # a year, one standard deviation


class Alerts(Section):
    """The sizes at which alerts open. `_pct` is per cent of the baseline, unless noted."""

    power_pct: PositiveFloat = 2.5  # measured, whatever its cause
    series_resistance_pct: PositiveFloat = 10
    shunt_power_pct: PositiveFloat = 1  # of the power
    photocurrent_pct: PositiveFloat = 5  # beyond the peers
    site_photocurrent_pct: PositiveFloat = 8  # against the irradiance sensor alone
    v_oc_pct: PositiveFloat = 2
    stepped_pct: float = Field(default=50, gt=0, lt=100)  # of a day's bright sweeps
    silent_days: PositiveInt = 7
    critical_factor: float = Field(default=3, ge=1)  # times the threshold, in lost power
