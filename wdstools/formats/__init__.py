"""Files in and out: .inp, tables, GIS, DXF and the WNTR bridge."""
