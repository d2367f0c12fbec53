"""What the dashboard and the report both show, as numbers."""
