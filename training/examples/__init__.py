"""Pictures whose truth is known, put together from real and simulated paint, lines and cracks."""
