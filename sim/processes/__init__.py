"""The SimPy engine: a process for each part of the system, over the kernel's transitions."""
