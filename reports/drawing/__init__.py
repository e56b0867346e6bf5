"""The one visual style, and the marks that all figures are made of."""
