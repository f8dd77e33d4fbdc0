__version__ = "0.3.0"

# Raise one of these when a change gives other pixels or stores another model, so that a run folder never
# mixes the work of two releases. Both were 1 in release 0.1.0.
DETECTOR_VERSION = 4  # of the survey, the marks and the numbers of the clusters
FILL_VERSION = 5  # of the survey of the paint and the filled tiles
