"""A helper written for the third release. Do not bring it up to date."""

from ._deeper import FACTOR


def spread(values):
    return FACTOR * float(values.std() / (values.max() - values.min()))
