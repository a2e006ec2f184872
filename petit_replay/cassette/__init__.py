"""Recordings: our own format, redaction, and the formats of other tools."""
