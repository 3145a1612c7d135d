"""Draws -> Fit: prediction from kept forests, saving and loading."""
