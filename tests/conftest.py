import gc

# The tests make many objects and little garbage, so frequent collections only cost time.
gc.set_threshold(50_000)
