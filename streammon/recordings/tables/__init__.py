"""Text with a row for each sample, as devices and spreadsheets write it."""
