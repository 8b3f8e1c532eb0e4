"""Trains the second stage, which reads sentences, and packs it for onnxruntime."""
