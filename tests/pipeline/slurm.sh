#!/usr/bin/env bash
# Run "$@" beside a one-node Slurm and an MLflow server. Call it inside fresh network and process
# namespaces: nothing then reaches outside, and every daemon ends with this script.
set -euo pipefail
ip link set lo up
# Slurm resolves 127.0.0.1 only if some other address exists.
ip link add one type veth peer name other
ip address add 192.0.2.1/24 dev one
ip link set one up
ip link set other up

mkdir -p slurm/state slurm/spool
export SLURM_CONF=$PWD/slurm/slurm.conf
cat > "$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
StateSaveLocation=$PWD/slurm/state
SlurmdSpoolDir=$PWD/slurm/spool
SlurmctldPidFile=$PWD/slurm/slurmctld.pid
SlurmdPidFile=$PWD/slurm/slurmd.pid
NodeName=node NodeAddr=127.0.0.1 NodeHostname=$(hostname -s) CPUs=2
PartitionName=main Nodes=node Default=YES State=UP
CONF
slurmctld -D > slurm/slurmctld.log 2>&1 &
slurmd -D -N node > slurm/slurmd.log 2>&1 &

export MLFLOW_TRACKING_URI=http://127.0.0.1:5000
MLFLOW_DISABLE_TELEMETRY=true MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false \
  mlflow server --backend-store-uri sqlite:///server.db --workers 1 > server.log 2>&1 &

for _ in $(seq 120); do
  if [[ $(sinfo -h -o %T 2>/dev/null) == idle ]] && grep -q "startup complete" server.log; then
    "$@"
    exit
  fi
  sleep 1
done
tail slurm/*.log server.log
exit 1
