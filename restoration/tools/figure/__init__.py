"""`restoration figure`: labelled pictures of one region, for print."""
