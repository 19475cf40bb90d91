name: dask
address: null  # of a running scheduler; null starts the cluster below
cluster: local  # or slurm, pbs
workers: 2
wait: 600  # seconds for the first worker
options:  # for slurm and pbs: passed to dask-jobqueue; add more with +executor.options.queue=...
  cores: 2
  memory: 4GB
  walltime: "01:00:00"
