"""Changes in any series: baselines, `transition`, `precursor`, and `nature_change` with its tests."""
