"""The papers' claims, checked against the methods as they are built here."""
