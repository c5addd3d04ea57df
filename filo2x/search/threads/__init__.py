"""The parallel schema: solver threads that trade changes through a dispatcher."""
