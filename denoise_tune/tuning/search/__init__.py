"""Finding the setting of least estimated risk: a space of settings, and an objective on it."""
