"""Many runs of one scenario: several items, and fuzzy parameters. The kernel knows neither."""
