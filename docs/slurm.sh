#!/bin/bash
# Builds a store as a Slurm job array, then merges it and synthesizes the controller.
#
#   bash slurm.sh PROBLEM SHARDS [--set KEY=VALUE ...]
#
# Run it in a folder that every node sees, with robabst on the PATH. The variables SHARD_OPTIONS,
# MERGE_OPTIONS and SYNTHESIS_OPTIONS hold options for sbatch, such as "--mem=200G --time=4:00:00".
set -euo pipefail

if [[ ${1-} != --step ]]; then
    if [[ $# -lt 2 || ! $2 =~ ^[1-9][0-9]*$ ]]; then
        echo "usage: bash slurm.sh PROBLEM SHARDS [--set KEY=VALUE ...]" >&2
        exit 2
    fi
    problem=$1 shards=$2
    shift 2
    stem=$(basename "${problem%.*}")
    mkdir -p "$stem.parts"
    # The jobs may start much later, so they read a copy that later edits do not reach.
    copy=$stem.parts/$(basename "$problem")
    cp -- "$problem" "$copy"

    submit() { # sbatch's options, then this script and its step
        local answer
        answer=$(sbatch --parsable "$@") && echo "${answer%%;*}"
    }
    # The *_OPTIONS are split into words on purpose.
    array=$(submit --job-name="$stem-abstract" --array="0-$((shards - 1))" --requeue \
        --output="$stem.parts/shard-%a.log" --open-mode=append ${SHARD_OPTIONS-} \
        "$0" --step shard "$stem" "$shards" "$copy" "$@")
    merge=$(submit --job-name="$stem-merge" --dependency="afterany:$array" \
        --output="$stem.parts/merge.log" ${MERGE_OPTIONS-} \
        "$0" --step merge "$stem" "$shards")
    synthesis=$(submit --job-name="$stem-synthesize" --dependency="afterok:$merge" \
        --kill-on-invalid-dep=yes --output="$stem.parts/synthesize.log" ${SYNTHESIS_OPTIONS-} \
        "$0" --step synthesize "$stem" "$shards")
    echo "Submitted: shards $array, merge $merge, synthesis $synthesis. Logs: $stem.parts/"
    exit
fi

step=$2 stem=$3 shards=$4
shift 4
case $step in
shard)
    part=./$stem.parts/$SLURM_ARRAY_TASK_ID.part
    rm -f "$part" # if this shard fails, an earlier submission's part must not be merged
    # Under --exclusive Slurm sets no SLURM_CPUS_PER_TASK, and the job has its whole node.
    exec robabst abstract "$@" --shard "$SLURM_ARRAY_TASK_ID/$shards" -o "$part" \
        --resume --threads "${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}"
    ;;
merge) # runs after failed shards too, so that its log names them
    parts=()
    for ((i = 0; i < shards; i++)); do parts+=("./$stem.parts/$i.part"); done
    exec robabst merge "${parts[@]}" -o "./$stem.h5"
    ;;
synthesize)
    exec robabst synthesize "./$stem.h5"
    ;;
esac
