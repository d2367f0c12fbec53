"""Evaluation, training, the papers' tables, benchmarks and simulated signals."""
