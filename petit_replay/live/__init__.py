"""Testing a live service: the plan, the pool, the runner and rerun."""
