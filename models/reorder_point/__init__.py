"""The (r,Q) rule with Poisson customers and units that decay at random."""
