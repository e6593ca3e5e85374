#!/usr/bin/env bash
# Fuzzes each target, or those named after it, for the given number of seconds. Finds go to fuzz/artifacts.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

seconds=$1
shift
(($#)) || set -- wkb wkt mesh cityjson cell_rows value_bytes value_text
host=$(rustc --print host-tuple)
# The coverage hooks of libFuzzer work on stable Rust. Naming the target keeps them out of build scripts.
coverage=(-Cllvm-args=-sanitizer-coverage-{level=4,inline-8bit-counters,pc-table,trace-compares})
RUSTFLAGS="-Cpasses=sancov-module ${coverage[*]}" \
  cargo build --locked --release --manifest-path fuzz/Cargo.toml --target "$host"
for target; do
  mkdir -p "fuzz/corpus/$target" fuzz/artifacts
  "fuzz/target/$host/release/$target" -max_total_time="$seconds" -max_len=1500 -len_control=0 -timeout=60 -print_final_stats=1 \
    -artifact_prefix="fuzz/artifacts/$target-" "fuzz/corpus/$target" "fuzz/seeds/$target"
done
