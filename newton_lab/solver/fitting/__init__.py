"""Fitting a model with named parameters to data, as a layer on `least_squares`."""
