"""The files of telescopes, microscopes, scanners and cameras. Their own libraries parse them."""
