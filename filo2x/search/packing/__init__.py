"""Instance preprocessing: from an `Instance` to the packed buffers that the engine reads."""
