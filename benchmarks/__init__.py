"""Each row of docs/benchmarks.md, measured beside its peer in one run."""
