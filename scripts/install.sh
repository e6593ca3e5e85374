#!/usr/bin/env bash
# Copies the release build into the server that PG_CONFIG names, below DESTDIR if that is set.
# BUILD=debug takes the build for tests instead.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

put() {
  local folder=${DESTDIR:-}$1 command=(install -D -m "$2" -t)
  shift 2
  if mkdir -p "$folder" 2>/dev/null && [[ -w $folder ]]; then
    "${command[@]}" "$folder" "$@"
  else
    as_root "${command[@]}" "$folder" "$@"
  fi
}

library=$(target_dir)/${BUILD:-release}/pg_polytope.so
cp "$(target_dir)/${BUILD:-release}/libpg_polytope.so" "$library"
put "$("$PG_CONFIG" --pkglibdir)" 755 "$library"
put "$("$PG_CONFIG" --sharedir)/extension" 644 pg_polytope.control sql/pg_polytope--*.sql sql/postgis/*
