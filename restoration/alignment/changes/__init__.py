"""Finds new cracks and losses by comparing two aligned photographs of a painting.

Nothing here uses a crack map. A mark counts if it stands out from how much the two pictures differ around it,
and if the earlier one has no trace of it. Contrasts are in 8-bit levels of the later picture.
"""
