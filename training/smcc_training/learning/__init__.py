"""Training: settings, the algorithms and their labels, run folders, and validation curves."""
