"""Evidence, verdicts and the events that describe a run."""
