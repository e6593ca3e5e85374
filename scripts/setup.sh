#!/usr/bin/env bash
# Installs what is missing for each purpose that is named: build, test, bench (after test), lint.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "Not Debian. Install the equivalents of: $*" >&2
    return
  fi
  local missing=()
  for package; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  if ((${#missing[@]})); then
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
  fi
}

# Packages for the server, if it is Debian's. A % stands for its major version.
server_packages() {
  if [[ $("$PG_CONFIG" --bindir) == /usr/lib/postgresql/* ]]; then packages "${@//%/$(major)}"; fi
}

for purpose; do
  case $purpose in
    build)
      packages build-essential clang libclang-dev pkg-config libopenblas-serial-dev python3
      if [[ $PG_CONFIG == /usr/lib/postgresql/*/bin/pg_config ]]; then
        packages "postgresql-server-dev-$(cut -d/ -f5 <<<"$PG_CONFIG")"
      elif ! "$PG_CONFIG" --version &>/dev/null; then
        packages postgresql postgresql-server-dev-all
      fi
      server_packages postgresql-% postgresql-server-dev-%
      ;;
    test)
      packages python3-venv gdal-bin
      server_packages postgresql-%-postgis-3 postgresql-%-postgis-3-scripts postgresql-%-cron
      if ! cmp -s scripts/requirements.txt target/venv/requirements.txt; then
        python3 -m venv --clear target/venv
        target/venv/bin/pip install --quiet --disable-pip-version-check -r scripts/requirements.txt
        cp scripts/requirements.txt target/venv/
      fi
      ;;
    bench)
      target/venv/bin/pip install --quiet --disable-pip-version-check -r benches/requirements.txt
      cargo build --release --locked --manifest-path benches/i_overlay/Cargo.toml --target-dir target/i_overlay
      ;;
    lint)
      packages shellcheck
      { cargo fmt --version && cargo clippy --version; } &>/dev/null || rustup component add rustfmt clippy
      ;;
    *)
      echo "unknown purpose: $purpose" >&2
      exit 2
      ;;
  esac
done
