"""Sweeps, and all that touches Ray."""
