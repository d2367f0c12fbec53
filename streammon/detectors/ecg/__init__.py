"""Beats, the heart rate, and the cardiac alarms."""
