"""Built-in models: each is a configuration of the general simulator."""
