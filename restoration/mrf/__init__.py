"""Markov random fields, after T. Ružić's thesis (2014): inference, and segmentation into classes of paint."""

from restoration.mrf.fields import PairwiseGraph, PottsGrid
from restoration.mrf.inference import INFERENCES, infer
from restoration.mrf.segmentation import fit_classes, segment

__all__ = ["INFERENCES", "PairwiseGraph", "PottsGrid", "fit_classes", "infer", "segment"]
