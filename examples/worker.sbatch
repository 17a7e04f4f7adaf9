#!/bin/sh
# A worker for one Slurm allocation. It inherits CUSP_DATA, CUSP_DATABASE_URL and CUSP_BROKER_URL
# from the shell that calls sbatch. Options given to sbatch override these lines.
# Give it --mem or --mem-per-cpu, unless the default will do: with one here, sbatch would refuse
# the other.
#SBATCH --job-name=cusp-worker
#SBATCH --ntasks=64
#SBATCH --time=24:00:00
# If another node fails, the worker goes on without it.
#SBATCH --no-kill
# Five minutes before the limit, SIGTERM goes to the worker alone, and its jobs write checkpoints.
#SBATCH --signal=B:TERM@300

export CUSP_LAUNCHER=slurm CUSP_STOP_SECONDS=280
exec cusp worker "$@"
