"""Studies: the constants and errors of many methods on many meshes."""
