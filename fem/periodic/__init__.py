"""The constants as h → 0 on periodic meshes, by Fourier analysis."""
