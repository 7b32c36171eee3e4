"""Questions asked of a network and its results."""
