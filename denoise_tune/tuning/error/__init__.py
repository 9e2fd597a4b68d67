"""What a finished treatment leaves: its error, a map of that, and what planted objects keep."""
