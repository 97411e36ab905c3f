"""Production with decay, stock-driven demand, learning and supplier credit."""
