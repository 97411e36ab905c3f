"""Production at two rates, with inflation, backlog and an immediate part payment."""
