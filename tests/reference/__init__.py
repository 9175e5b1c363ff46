"""Derives the exact values that `radiorelic validate` holds as constants. All units are Gaussian cgs."""
