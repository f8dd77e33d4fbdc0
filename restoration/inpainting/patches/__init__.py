"""The parts that the published patch methods are composed of."""
