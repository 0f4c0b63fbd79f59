#!/usr/bin/env bash
# Runs `bwtdist submit` on a real Slurm: one node on loopback, which lives as long as this script.
# Its configuration, key and sockets are private, so a Slurm that the machine has is left alone.
#
# Usage: scripts/check_slurm.sh BINARY
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

install_packages slurm-wlm munge iproute2 python3
enter_scratch "${1:?usage: check_slurm.sh BINARY}"
PATH=$PATH:/usr/sbin
slurm=$scratch/slurm
export SLURM_CONF=$slurm/slurm.conf
daemons=()

queue_is_empty() {
    local jobs
    jobs=$(squeue --noheader) && [[ -z $jobs ]]
}

node_is_idle() {
    [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]
}

eventually() {
    for _ in {1..100}; do
        "$@" && return
        sleep 0.2
    done
    return 1
}

stop_slurm() {
    local status=$?
    if ((status != 0)); then
        tail -n 15 "$slurm"/*.log >&2 || true
        if timeout 10 scancel --user="$(id -un)"; then eventually queue_is_empty || true; fi
    fi
    for daemon in "${daemons[@]}"; do
        kill "$daemon" || continue
        wait "$daemon" || true
    done
    rm -rf "$scratch"
}

start_daemon() {
    "$@" >"$slurm/$1.log" 2>&1 &
    # They are stopped in the reverse order.
    daemons=("$!" "${daemons[@]}")
}

start_slurm() {
    local ports
    read -ra ports < <(python3 -c '
import socket
held = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(server.getsockname()[1] for server in held))')
    mkdir -p "$slurm"/{state,spool}
    cat >"$SLURM_CONF" <<CONF
ClusterName=check
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=${ports[0]}
SlurmdPort=${ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
AuthInfo=socket=$slurm/munge.socket
StateSaveLocation=$slurm/state
SlurmdSpoolDir=$slurm/spool
SlurmctldPidFile=$slurm/slurmctld.pid
SlurmdPidFile=$slurm/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=256
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=4096
PartitionName=main Nodes=localhost Default=YES
CONF
    # munged wants every folder above its socket to be open to all.
    chmod 755 "$scratch" "$slurm"
    (umask 077 && head -c 128 /dev/urandom >"$slurm/munge.key")
    trap stop_slurm EXIT
    start_daemon munged --foreground --key-file="$slurm/munge.key" --socket="$slurm/munge.socket" \
        --pid-file="$slurm/munged.pid" --seed-file="$slurm/munged.seed"
    eventually test -S "$slurm/munge.socket" || fail "munged did not start"
    start_daemon slurmctld -D
    start_daemon slurmd -D -N localhost
    eventually node_is_idle || fail "Slurm did not start"
    [[ $(ss -Hltn "sport = :${ports[0]} or sport = :${ports[1]}" | grep -c ' 127\.0\.0\.1:') == 2 ]] ||
        fail "Slurm is not bound to loopback"
}

submit() {
    timeout 120 bwtdist submit --jobs 3 --wait "$@"
}

check_engines() {
    local engine job=(docs/example -m "mash,bray-curtis" -k "9,12" -f pairs)
    bwtdist dist "${job[@]}" -q -o single.tsv
    for engine in pair cohort; do
        submit -- "${job[@]}" --engine "$engine" -w "$engine" -t 2 --memory 300M -o "$engine.tsv"
        cmp single.tsv "$engine.tsv"
        grep -q "$engine engine on 2 threads" "$engine/slurm/1/"dist-*.log
    done
}

check_odd_paths() {
    local name=$1
    mkdir "$name"
    cp docs/example/*.fa "$name"
    (cd "$name" && submit -- "../$name" -w "work $name" -o "$name.phy")
    bwtdist dist docs/example -q | cmp - "$name/$name.phy"
    [[ $(find . -name expanded) == "" ]] || fail "a path was run as a command"
    [[ $(find "$name" -name '*.log' -printf x) == xxxxxxx ]] || fail "each task should have one log"
}

check_failure() {
    cp -r docs/example cut
    # The start of this file is sound, so only the task that reads all of it finds the fault.
    for _ in {1..300}; do cat docs/example/human.fa; done | gzip -1 >whole.gz
    head -c -100 whole.gz >cut/copies.fa.gz
    if submit -- cut -w resumed -o resumed.phy 2>failure.txt; then
        fail "submit --wait passed although a step failed"
    fi
    grep 'resumed/slurm/1/index-[0-9].log: .*copies.fa.gz' failure.txt ||
        fail "the log was not named: $(cat failure.txt)"
    queue_is_empty || fail "jobs are left behind the one that failed"
    [[ ! -e resumed.phy ]] || fail "a failed job wrote a matrix"

    gzip <docs/example/human.fa >cut/copies.fa.gz
    submit -- cut -w resumed -o resumed.phy
    bwtdist dist cut -q | cmp - resumed.phy
}

start_slurm
check_engines
check_odd_paths $'it\'s "$(touch expanded)" %a 100%\r\n#SBATCH \xff'
check_odd_paths 'back\slash %j'
check_failure
run_blocks docs/howto-cluster.md slurm
bwtdist dist docs/example -k 11 -q | cmp - matrix.phy
echo "check_slurm: submit works on $(sbatch --version)"
