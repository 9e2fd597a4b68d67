"""Noise models. `estimate` measures them."""
