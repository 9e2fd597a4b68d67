"""What is done to an image once its settings are known, and how that is stored."""
