defaults:
  - /schema/network/well_posed@_here_
  - _self_
