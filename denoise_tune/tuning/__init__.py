"""The tuner: from an image to a treatment, with the evidence for it."""
