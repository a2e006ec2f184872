"""Before the tests: making one of each resource, to see how the service really works."""
