"""The options and steps that several algorithms share."""
