"""The Prometheus metrics. They are read from the monitor's state at each scrape, so nothing goes stale."""
