defaults:
  - /schema/network/tbnn@_here_
  - _self_
