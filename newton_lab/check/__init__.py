"""The end check, which tests whether a point is a local minimiser, and tests of derivatives."""
