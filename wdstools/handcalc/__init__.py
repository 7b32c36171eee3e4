"""The methods by which a reviewer checks a plan by hand."""
