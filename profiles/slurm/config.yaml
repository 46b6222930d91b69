# Memory and run time come from the rules, and double with each retry.
executor: slurm
jobs: 100
retries: 2
latency-wait: 60
local-cores: 2
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
