"""The paper's operators, beside the three in `engine.core.operators`."""
