"""GIS layers, in and out. Import a module only once it is needed: all but ``formats`` load GDAL, GEOS or PROJ."""
