"""What every computation stands on: kernels and their cache, threads, memory and progress."""
