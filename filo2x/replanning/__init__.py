"""The working day: carrying on from an earlier plan, and evening out routes."""
