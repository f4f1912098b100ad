"""From logs to the evenly sampled stretches of flight that a model is fitted to."""
