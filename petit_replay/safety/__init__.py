"""What a run may change, what it has made, and how that is undone."""
