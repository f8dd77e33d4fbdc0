"""The three pages, and how a page is rendered and moved into place."""
