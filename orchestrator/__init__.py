"""spicefit: measured device data in, a proven SPICE model card out."""

__version__ = "0.1.0"
