defaults:
  - /schema/case/channel@_here_
  - _self_
