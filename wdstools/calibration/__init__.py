"""Field data: reading it, comparing a model with it, and fitting the model to it."""
