#!/usr/bin/env bash
# Packs the release build for the server that PG_CONFIG names into dist/: a tarball to unpack in /, and a .deb.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

umask 022
name=postgresql-$(major)-pg-polytope
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
root=$scratch/root
DESTDIR=$root scripts/install.sh
library=$root$("$PG_CONFIG" --pkglibdir)/pg_polytope.so
strip --strip-unneeded "$library"
install -D -m 644 -t "$root/usr/share/doc/$name" README.md CHANGELOG.md LICENSE-APACHE LICENSE-MIT
install -D -m 644 -t "$root/usr/share/doc/$name/docs" docs/*.md docs/*.svg
install -D -m 644 -t "$root/usr/share/doc/$name/docs/figures" docs/figures/*

mkdir -p dist
# Files only, so that unpacking leaves the modes of existing folders alone.
(cd "$root" && find . -type f -printf '%P\n' | sort) |
  tar -czf "dist/pg_polytope-$(version)-pg$(major)-$(uname -m).tar.gz" -C "$root" --owner=0 --group=0 -T -

# The library is bound to the serial OpenBLAS by its run path, which dpkg-shlibdeps cannot know.
mkdir "$root/DEBIAN" "$scratch/debian"
touch "$scratch/debian/control"
libraries=$(cd "$scratch" && dpkg-shlibdeps -O -xlibopenblas0 -xlibopenblas0-serial "$library" 2>/dev/null)
cat >"$root/DEBIAN/control" <<END
Package: $name
Version: $(version)
Architecture: $(dpkg --print-architecture)
Maintainer: pg_polytope maintainers
Section: database
Priority: optional
Installed-Size: $(du -sk "$root" | cut -f1)
Depends: postgresql-$(major), libopenblas0-serial, ${libraries#*=}
Suggests: postgresql-$(major)-postgis-3
Description: exact overlay of polytope complexes of any dimension
 A PostgreSQL extension that overlays polygons, solids and space-time cells
 in exact arithmetic.
END
dpkg-deb --root-owner-group --build "$root" dist
