"""The physics, compiled by numba: every state transition, written once.

A component is one module: a class that declares its fields, a `pack_` function that fills them
from a scenario, and its rules. It derives from the components that it builds on, and its rules
take that class, so the type checker keeps it to them. `world.py` joins them all in one record.
"""
