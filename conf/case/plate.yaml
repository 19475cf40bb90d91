defaults:
  - /schema/case/plate@_here_
  - _self_
