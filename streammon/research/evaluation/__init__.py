"""`evaluate`: alarms and beats scored against labelled recordings."""
