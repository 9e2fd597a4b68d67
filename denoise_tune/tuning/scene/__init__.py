"""The image as the tuner knows it: its exposures, a sample of it, and its noise."""
