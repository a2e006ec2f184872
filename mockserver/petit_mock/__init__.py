"""A stateful server derived from an OpenAPI document, with seeded faults."""
