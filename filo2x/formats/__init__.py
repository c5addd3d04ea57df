"""Reading and writing files, one format a module. docs/formats.md describes them."""
