"""The resources of a document, and what each operation does to them."""
