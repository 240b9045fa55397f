"""Trend: daily values at STC, rates of change, and the power lost since the baseline."""
