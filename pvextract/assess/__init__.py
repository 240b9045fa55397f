"""From fitted sweeps to trends and alerts. `assessment` joins the steps."""
