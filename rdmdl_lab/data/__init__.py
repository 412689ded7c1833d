"""Downloading, reading and preparing the labelled pairs of data sets."""
