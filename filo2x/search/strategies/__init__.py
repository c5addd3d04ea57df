"""The presets: how each prepares an instance, builds its start and makes a solver's search."""
