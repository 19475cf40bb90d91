defaults:
  - common
  - /schema/train@_global_
  - _self_
  - case: duct
  - network: for_${case}
  - learner: ienks
  - forward: jax
  - executor: local
  - tuning: ours
  - optional tuning/learner: ${tuning}_${learner}
  - optional tuning/preset: ${tuning}_${case}_${learner}
  - optional tuning/forward: ${forward}_${learner}
  - experiment: null
  - override hydra/job_logging: none

hydra:
  help:
    template: |
      eddylearn train [-m] [KEY=VALUE ...]: learn a closure. -m sweeps over KEY=A,B,C.

      ${eddylearn_help:train}

      The run's folder is hydra.run.dir=PATH, and a sweep's is hydra.sweep.dir=PATH.
