"""Explain: give each fault its kind, its cost and its words."""
