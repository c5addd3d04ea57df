"""This package is `filo2x edit`: a local server with which a plan is changed on its web page."""
