"""One number from many datasets: their mean, or a gauge's calibration."""
