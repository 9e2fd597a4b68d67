"""Denoising a series by its few components."""
