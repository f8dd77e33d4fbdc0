"""Jobs built on the pipeline: batches, estimates, comparisons, enlargements and the demo."""
