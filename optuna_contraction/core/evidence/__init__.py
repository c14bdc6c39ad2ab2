"""What the trials say about the whole space, whichever sampler chose them."""
