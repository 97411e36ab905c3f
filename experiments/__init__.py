"""The command line, plots, reports, benchmarks and study scripts."""
