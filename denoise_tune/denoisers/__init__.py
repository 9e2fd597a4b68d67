"""Denoisers, behind one small protocol."""
