"""Writing plans, one format a module."""
