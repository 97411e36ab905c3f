"""Measurements of speed and memory against stated targets."""
