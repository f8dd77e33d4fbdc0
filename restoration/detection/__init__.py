"""Hybrid crack detection (thesis 6.3 and 6.5): three detectors, their vote, and a learned stage."""

from restoration.detection.examples import learn_examples
from restoration.detection.judgement import Shared
from restoration.detection.model import Detection, DetectionModel
from restoration.detection.survey import survey
from restoration.detection.verdict import detect, weigh

__all__ = ["Detection", "DetectionModel", "Shared", "detect", "learn_examples", "survey", "weigh"]
