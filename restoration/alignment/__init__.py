"""Lays another image of a painting on its scan: a coarse fit, and then a smooth warp from local matches.

Points here are (n, 2) arrays of x and y in stored pixel order, with whole numbers at the pixels' centres.
"""
