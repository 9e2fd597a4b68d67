"""The napari plugin. It needs the extra "napari"."""
