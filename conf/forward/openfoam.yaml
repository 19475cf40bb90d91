defaults:
  - /schema/forward/openfoam@_here_
  - _self_
