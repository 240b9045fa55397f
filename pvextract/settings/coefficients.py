"""Notice a temperature coefficient in %/K, as datasheets print it, in place of A/K or V/K."""

from collections.abc import Iterator

# Shares of Isc and of Voc per K that 99.5 % of the modules in the CEC table stay below.
_LARGEST_USUAL_ALPHA = 0.0015
_LARGEST_USUAL_BETA = 0.0045


def unit_notes(
    i_sc: float, v_oc: float, alpha_sc: float | None, beta_voc: float | None
) -> Iterator[str]:
    """For one module both units give numbers of like size, so this is a doubt and no error."""
    for name, value, unit, key_point, at_stc, largest in (
        ("alpha_sc", alpha_sc, "A/K", "Isc", i_sc, _LARGEST_USUAL_ALPHA),
        ("beta_voc", beta_voc, "V/K", "Voc", v_oc, _LARGEST_USUAL_BETA),
    ):
        if value is not None and abs(value) > largest * at_stc:
            yield (
                f"{name} = {value:g} {unit} is {100 * value / at_stc:.2f} % of {key_point} per "
                f"kelvin, which is unusually large. If the datasheet says {value:g} %/K, give "
                f"{value * at_stc / 100:.3g}."
            )
