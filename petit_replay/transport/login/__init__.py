"""Signing in as a user: `--login`."""
