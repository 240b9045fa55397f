"""Detect: add up the evidence of successive days, and find when it suffices."""
