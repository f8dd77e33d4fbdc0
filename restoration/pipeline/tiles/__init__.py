"""The grid of tiles, their store, and the tasks that mark, fill and blend them."""
