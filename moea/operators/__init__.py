"""The steps that algorithms are built from: selection, variation, normalisation and survival."""
