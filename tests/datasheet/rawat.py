"""The four modules of Rawat, Thakur and Jadli, each with the ARPE of their NSGA-II, in %."""

from pvextract.datasheet.sheet import Datasheet

POINTS = ("i_sc", "v_oc", "i_mp", "v_mp")
RAWAT = {
    "AS240-6P30": (Datasheet(8.57, 37.7, 8.03, 29.9, 60), 2.2e-2),
    "SW255": (Datasheet(8.88, 38.0, 8.32, 30.9, 60), 2.4e-2),
    "SW280": (Datasheet(9.71, 39.5, 9.07, 31.2, 60), 1.4e-3),
    "JP270M60": (Datasheet(9.20, 38.6, 8.68, 31.1, 60), 1.3e-2),
}
