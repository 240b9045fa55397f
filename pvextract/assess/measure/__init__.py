"""Measure: from the sweeps of a day to a row for each device."""
