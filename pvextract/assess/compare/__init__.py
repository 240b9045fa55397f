"""Compare: each day against the device's history, its peers and its nameplate."""
