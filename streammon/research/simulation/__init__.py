"""Simulated signals, for the demo, the papers' experiments, benchmarks and tests."""
