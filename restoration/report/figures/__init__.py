"""What a page shows beside its viewer: details, cluster examples, charts and tables."""
