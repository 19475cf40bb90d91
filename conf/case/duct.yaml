defaults:
  - /schema/case/duct@_here_
  - _self_
