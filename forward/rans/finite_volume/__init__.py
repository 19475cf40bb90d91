"""The grid and its operators, with no turbulence in them."""
