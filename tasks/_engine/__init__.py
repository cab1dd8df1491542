"""One kind of step, and the workers that compute for it."""
