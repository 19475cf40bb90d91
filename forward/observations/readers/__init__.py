"""From a file to named columns. Nothing here knows a mesh."""
