"""Speed, memory and endurance. Run each from the repository's root, as `python -m benchmarks.<name>`."""
