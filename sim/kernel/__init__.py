"""The physics, compiled by numba: every state transition, written once."""
