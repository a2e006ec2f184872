"""Reaching a service: the connection, its credentials, and sending."""
