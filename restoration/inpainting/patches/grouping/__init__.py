"""The parts of group-based inpainting (Ghorai et al. 2018)."""
