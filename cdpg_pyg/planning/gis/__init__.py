"""From GIS layers to an instance. Importing a module here loads GDAL, GEOS and PROJ."""
