"""asv suites. ``BENCH_SIZE`` is ``smallest``, ``quick`` or ``full``, the default."""
