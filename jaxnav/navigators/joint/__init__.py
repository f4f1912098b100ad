"""The methods with one Kalman filter for the INS, the wind and states of their own."""
