"""Jobs, results and geometry files: what every other part of Cusp DFT agrees on."""

__version__ = "0.1.0"
