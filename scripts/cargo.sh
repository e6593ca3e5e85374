#!/usr/bin/env bash
# Runs a cargo command for the server that PG_CONFIG names.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

PGRX_PG_CONFIG_PATH=$(command -v "$PG_CONFIG") CARGO_TARGET_DIR=$(target_dir) \
  exec cargo "$1" --locked --no-default-features --features "pg_polytope/pg$(major)" "${@:2}"
