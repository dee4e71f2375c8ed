"""Linear plants with Gaussian noise, a Kalman filter at the sensor, and LQR."""
