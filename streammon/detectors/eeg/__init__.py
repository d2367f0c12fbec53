"""The seizure alarm: features, their context, the learnt model, the decision and its description."""
