"""Pictures of meshes and functions, and files for ParaView."""
