hydra:
  output_subdir: null  # it would be written before an existing run could be refused
  job:
    chdir: false
  callbacks:
    sweep_page:
      _target_: eddylearn.experiments.outputs.sweep.SweepPage
