"""`make figures`: run every experiment and benchmark, store what they print, and fill the docs."""
