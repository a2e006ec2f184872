"""Testing a running service: the plan, the pool, the transport and clean-up."""
