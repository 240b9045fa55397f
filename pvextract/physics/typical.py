"""What is assumed of a module that has no datasheet: the medians of the CEC table."""

TYPICAL_ALPHA = 0.00051  # 1/K: the relative temperature coefficient of Isc
TYPICAL_BETA = -0.0034  # 1/K: that of Voc
