"""Evaluation: policy names, solving, scores and tables."""
