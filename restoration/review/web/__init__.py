"""The server behind the page. Only this folder knows HTTP."""
