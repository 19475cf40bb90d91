defaults:
  - /schema/case/hill@_here_
  - _self_
