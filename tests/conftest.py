import os

# Tests run side by side, and each should keep to its core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
