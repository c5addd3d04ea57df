"""This package answers problems in VROOM's JSON as VROOM does, for the command and the server."""
