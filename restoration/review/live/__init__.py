"""What the page shows and draws, computed on request. Windows and points are in px of the upright scan."""
