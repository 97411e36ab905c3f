"""Production with learning over a random horizon."""
