# Set the account and partition in SBATCH_ACCOUNT and SBATCH_PARTITION: see docs/cluster.md.
executor: slurm
jobs: 100
# For the merge, tables and figures, which run where Snakemake does.
local-cores: 2
# Memory and run time double with each attempt.
retries: 2
# NFS can remember for 60 seconds that a file is not there.
latency-wait: 90
# squeue works without an accounting database. With one, sacct is better.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
