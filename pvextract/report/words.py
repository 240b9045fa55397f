"""Names that the pages, the workbook and the figures share."""

KINDS = {
    "series_resistance": "Series resistance",
    "shunt_resistance": "Shunt",
    "photocurrent": "Low current",
    "v_oc": "Low voltage",
    "stepped_curve": "Steps in the curve",
    "power": "Power loss",
    "open_circuit": "Open circuit",
    "silent": "No sweeps",
    "irradiance_sensor": "Irradiance sensor",
    "temperature_sensor": "Temperature sensor",
}
# Worst first: the name of each status, and what it means.
STATUSES = {
    "fault": ("Fault", "A visit is justified."),
    "suspect": ("Suspect", "It deviates, but design, a shadow or the instrument may explain that."),
    "unknown": ("Not judged", "The sweeps so far do not suffice for a verdict."),
    "ok": ("OK", "No deviation from its references."),
    "retired": ("Retired", "No longer in service."),
}
REFERENCES = {"history": "its own history", "peers": "its peers", "nameplate": "its nameplate"}
TERMS = {
    "Peers": "The devices of the same module type on the same inverter or, where those are too "
    "few, at the same site. A device is compared with their median: at the same moment, or at STC "
    "if they were measured one after another.",
    "STC": "Standard test conditions, 1000 W/m² and 25 °C. Values at STC need the irradiance and "
    "the temperature of the sweep.",
    "Fill factor": "Pmp divided by Isc × Voc.",
    "Rs, Rsh": "Series and shunt resistance, from the fit of one sweep. They are left out where "
    "the curve does not determine them. A verdict's Rs is taken over several sweeps, at STC or "
    "from the slope near Voc, and so is another figure. Compare each only with its like.",
}
