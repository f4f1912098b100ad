"""The parts of a forecast's reader: GRIB, NetCDF, and the axes and projections of both."""
