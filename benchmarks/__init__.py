"""Speed and memory, as ratios against fair baselines. Run ``python -m benchmarks``."""
