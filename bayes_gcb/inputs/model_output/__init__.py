"""Climate models' global means, as users have them: netCDF, MAGICC's format and tables."""
