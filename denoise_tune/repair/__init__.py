"""Faults of a sensor that are no noise: finding them, and taking them out."""
