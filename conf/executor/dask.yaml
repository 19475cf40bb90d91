defaults:
  - /schema/executor/dask@_here_
  - _self_
