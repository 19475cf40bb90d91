defaults:
  - /schema/case/challenge@_here_
  - _self_
