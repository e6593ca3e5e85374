#!/usr/bin/env bash
# Sourced by the other scripts.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
PG_CONFIG=${PG_CONFIG:-pg_config}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

major() {
  "$PG_CONFIG" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/'
}

version() {
  sed -nE "s/^default_version = '(.*)'/\1/p" pg_polytope.control
}

# Each major version has a folder of its own, so that building for one does not undo another.
target_dir() {
  if [[ $(major) == 15 ]]; then echo target; else echo "target/pg$(major)"; fi
}

# Prints a folder for servers. It is not in the checkout: under root they run as postgres, who may be unable to read that.
private_folder() {
  local folder=/var/tmp/pg_polytope-servers-$EUID
  mkdir -p "$folder"
  if [[ ! -O $folder || -L $folder ]]; then
    echo "$folder belongs to someone else" >&2
    return 1
  fi
  chmod 755 "$folder"
  echo "$folder"
}
