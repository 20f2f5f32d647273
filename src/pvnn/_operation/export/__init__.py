"""A stored network as an ONNX file, with all that is needed to run it elsewhere."""
