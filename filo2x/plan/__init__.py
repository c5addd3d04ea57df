"""This package works on whole plans: it checks and compares them, and explains unserved stops."""
