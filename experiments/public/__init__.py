"""Monte Carlo simulation of lot-sizing inventory systems."""
