"""Face-addressed meshes, their geometry, and the built-in meshers."""
