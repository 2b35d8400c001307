"""What predicts survival: the evidence for single genes, their stability, and the tests of pathways."""
