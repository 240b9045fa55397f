"""Fit the one- and two-diode models to I-V curves.

`curves` is the interface. The compiled path starts in `batch`, and takes each curve through
`points`, `first_diode`, `second_diode` and `uncertainty`. A fit is a global search (`projection`)
and then a `polish`.
"""

from pvextract.extract.fit.curves import fit_curve, fit_curves
from pvextract.extract.fit.result import Fit

__all__ = ["Fit", "fit_curve", "fit_curves"]
