"""The events and totals of a run, and their consumers."""
