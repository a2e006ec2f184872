"""Valid values and requests from schemas."""
