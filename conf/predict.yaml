defaults:
  - common
  - /schema/predict@_global_
  - _self_
  - case: duct
  - forward: jax
  - override hydra/job_logging: none

hydra:
  help:
    template: |
      eddylearn predict model=MODEL [-m] [KEY=VALUE ...]: solve a case with a closure.

      ${eddylearn_help:predict}

      Without case=, a run's own case is solved. The folder is hydra.run.dir=PATH.
