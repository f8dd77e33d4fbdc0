"""The learned stage, which tells cracks from painted lines."""
