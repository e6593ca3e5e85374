#!/usr/bin/env bash
# Installs the build for tests into a private copy of the server that PG_CONFIG names, and prints that copy's pg_config.
# So the tests leave the release build in the real server alone, and can install the versions that no package ships.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

umask 022
# A server finds its files relative to its programs, so the copy keeps the whole paths. Each checkout has its own.
servers=$(private_folder)
root=$servers/$(pwd | cksum | cut -d' ' -f1)-pg$(major)
rm -rf "$root"
for folder in $("$PG_CONFIG" --pkglibdir --sharedir --libdir | sort -u); do
  # The system's folder of libraries is found anyway.
  if [[ $folder != /usr/lib && $folder != /usr/lib/*-linux-* ]]; then
    mkdir -p "$root$folder"
    cp -Rsf "$folder/." "$root$folder"
  fi
done
find "$root" -name 'pg_polytope*' ! -type d -delete
cp -RL --parents "$("$PG_CONFIG" --bindir)" "$root"
# A server from newer-server.sh finds its shared libraries at the top of its wheel.
if [[ -d $root$servers/wheel ]]; then
  ln -s "$servers"/wheel/*.libs "$root$servers/wheel"
fi

DESTDIR=$root BUILD=debug scripts/install.sh
cp pg_test/stored/install/* "$root$("$PG_CONFIG" --sharedir)/extension"
echo "$root$("$PG_CONFIG" --bindir)/pg_config"
