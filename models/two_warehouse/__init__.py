"""Two stores with decay, advertising, partial backlog and supplier credit."""
