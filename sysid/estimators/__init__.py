"""The estimators of the Δ-coefficients: the augmented EKF and output error."""
