"""Training: settings, algorithms, run folders, validation curves and sweeps."""
