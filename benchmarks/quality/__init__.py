"""How well cracks are found and filled, on cases whose truth is known."""
