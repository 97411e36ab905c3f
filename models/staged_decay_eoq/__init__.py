"""Orders with decay in stages, growing demand, backlog and supplier credit."""
