"""The study report: advice in plain words, its sections, and the HTML page."""
