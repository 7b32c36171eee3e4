"""Head-loss laws, results, and the engines that turn a network into results."""
