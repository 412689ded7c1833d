"""Fitting the weights of a panel of methods to labelled pairs."""
