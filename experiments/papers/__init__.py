"""The five papers, regenerated: a module for each, and `study`, which joins them."""
