"""Judge each device from its sweeps.

    measure   sweeps -> a summary of each device's day, and its ratios to its peers
    compare   days -> deviations from the device's history, from its peers and from its nameplate
    detect    deviations -> episodes in which the evidence sufficed
    explain   episodes -> one fault each, with its kind and cost: the tables `alerts` and `health`
    trend     days -> values at STC, rates of change and losses

`assessment` chains the steps. A day is measured from that day's sweeps alone, and all else is
worked out from the days. So old sweeps are not read again, and their order of arrival is of no
account.
"""
