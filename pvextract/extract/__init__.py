"""From raw sweeps to verdicts and diode parameters. `extraction` joins `clean` and `fit`."""
