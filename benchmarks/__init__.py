"""Speed, memory and accuracy beside a peer. Run one with `python -m benchmarks.NAME`."""
