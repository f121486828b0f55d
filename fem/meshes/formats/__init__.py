"""One reader for each file format.

meshio reads the XML and HDF5 formats. The others are read here, because meshio takes some truncated
files for smaller meshes, skips cells that it does not know, and forgets the numbers that a file
gives to its nodes.
"""
