"""From the days' departures to alerts, a row per episode. No alert uses a day after its own."""
