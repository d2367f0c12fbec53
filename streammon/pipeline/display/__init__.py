"""Raw signal, traces and trends, as the numbers that the dashboard and the report draw."""
