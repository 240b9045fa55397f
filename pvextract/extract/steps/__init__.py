"""Fit stepped sweeps to groups of cells behind bypass diodes.

`stepped_fits` is the interface, and `verdicts` says which sweeps are fitted and which fits count.
The compiled path starts in `batch`: a global search for the `corners` of the steps, and then a
polish of the `model`.
"""

from pvextract.extract.steps.stepped_fits import stepped_currents, stepped_curve

__all__ = ["stepped_currents", "stepped_curve"]
