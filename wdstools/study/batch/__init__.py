"""Studies: many cases, on local cores or a cluster, gathered into one workbook."""
