defaults:
  - common
  - _self_
  - case: duct
  - forward: jax
  - override hydra/job_logging: none

model: ???  # a run's folder, baseline or shih
bands: false  # propagate the model's ensemble to 95% bands
resume: false  # true skips a prediction that is finished

hydra:
  help:
    template: |
      eddylearn predict model=RUN|baseline|shih [-m] [KEY=VALUE ...]: solve a case with a closure.

      Settings:
      $CONFIG
      The cases are duct, hill, openfoam and joint; without case=, a run's own is used.
      The folder is hydra.run.dir=PATH.
