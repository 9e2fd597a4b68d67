"""What is done to an image: stages, one module each, and the treatment that lists them."""
