"""Choose the casters and starts of casts: the solver behind `smcc plan`."""
