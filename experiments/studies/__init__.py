"""Studies to run, copy and change. Each takes --out DIR and --quick."""
