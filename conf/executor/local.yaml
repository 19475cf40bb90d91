defaults:
  - /schema/executor/local@_here_
  - _self_
