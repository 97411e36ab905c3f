"""Figures in one house style. Importing a module here loads matplotlib."""
