"""The pipeline on a recording or an array: `analyze`, `Analyzer` and their results."""
