# Memory and run time come from the rules, and double with each retry.
executor: slurm
jobs: 100
retries: 2
latency-wait: 60
local-cores: 2
# Short jobs are sent in batches of so many, which run in turn on one core.
group-components:
  - stability=8
  - plan_experiment=8
  - select_window=8
  - simulate=8
  - estimate=8
  - extract_recording=8
  - estimate_recording=8
  - trim_recording=8
resources:
  - batch_slots=1
set-resource-scopes:
  - batch_slots=local
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
