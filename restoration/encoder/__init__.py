"""The pretrained image encoder, DINOv2-small, whose tokens tell the classifier what a passage depicts."""

CHANNELS = 384  # of a token
