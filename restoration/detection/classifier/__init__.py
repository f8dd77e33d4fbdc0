"""The second stage: a perceptron that tells each candidate segment's chance of being a crack."""
