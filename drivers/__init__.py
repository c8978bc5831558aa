"""Drivers for vector network analyzers, over PyVISA."""
