"""OpenAPI documents: loading, operations, the resource model and contracts."""
