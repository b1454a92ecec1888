"""Speed and memory, on generated data. `python -m benchmarks` runs them all."""
