"""Reynolds-stress closures on Pope's tensor basis."""
