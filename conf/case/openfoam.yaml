defaults:
  - /schema/case/openfoam@_here_
  - _self_
