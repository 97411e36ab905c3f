"""Search for the best policy by simulation."""
