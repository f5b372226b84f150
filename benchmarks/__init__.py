"""Measurements of speed and accuracy. The pages in docs/ give their methods and results."""
