"""The public functions that need every layer below: tuning, saving, and runs over files."""
