"""The readings that a document allows, best first. A service's answers choose among them."""
