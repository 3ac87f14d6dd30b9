"""Judging methods on many problems, without believing what they say of themselves."""
