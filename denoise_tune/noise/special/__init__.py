"""Noise models that are no case of the general one, one module each."""
