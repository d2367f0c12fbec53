"""The pipeline on a file or an array: `analyze`, its report, and `characterize`."""
