"""Site plans, GIS and CAD files, and terrain. GDAL, GEOS and PROJ load on first use."""
