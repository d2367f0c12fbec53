"""`train`: fitting the seizure model to labelled recordings."""
