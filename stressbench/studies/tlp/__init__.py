"""`tlp`: a transmission-line pulse curve."""
