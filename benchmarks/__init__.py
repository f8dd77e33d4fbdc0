"""Measurements of quality, speed and memory. Each script writes its tables to reports/."""
