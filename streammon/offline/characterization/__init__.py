"""`characterize`: every surrogate test on one stretch of signal, with its report."""
