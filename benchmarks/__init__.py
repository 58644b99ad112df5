"""Speed, memory and accuracy targets, as ratios within one run. Each module with a `run` is one benchmark."""
