"""What any channel gets: filters, montages, faults, artefacts, spectra and `signal_quality`."""
