"""Reading documents: sources, references, overlays, schemas, parameters and routing."""
