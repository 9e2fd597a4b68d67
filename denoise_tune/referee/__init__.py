"""Other people's denoisers: running programs, and ranking any denoisers on one probe."""
