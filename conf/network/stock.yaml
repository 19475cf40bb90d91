defaults:
  - /schema/network/stock@_here_
  - _self_
