"""The thesis' own estimator (4.1.5.3): the INS filter, augmented by a model's parameters."""
