"""Files in, files out: names, series, reports and resuming. Importing this loads nothing."""
