"""Compiling C for this computer and for a board, and the images that come of it. It knows nothing of the controller."""
