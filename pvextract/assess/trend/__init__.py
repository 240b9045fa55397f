"""From fitted sweeps to values at reference conditions, rates of change and losses.

    sweeps --pooling--> a summary per day --stretches, history--> values at reference conditions
                                                                  --> tables, rates, losses

A summary depends on its own day alone, and all else on the summaries alone. So the order in which
sweeps arrive changes no result, and old sweeps are never read again.
"""
