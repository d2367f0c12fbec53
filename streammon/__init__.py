"""A live monitor for EEG and ECG. A research tool, not a medical device."""

__version__ = "0.1.0"
