#!/bin/sh
# Builds petriwire_VERSION_ARCH.deb and prints its path.
set -eu

usage() {
    cat <<EOF
usage: $0 [--binary FILE] [--output DIR]

  --binary FILE  package this petriwire, and do not make a release build
  --output DIR   where the package goes (default: target/debian)

DEBFULLNAME and DEBEMAIL name the maintainer.
EOF
}

fail() {
    echo "error: $1" >&2
    exit 2
}

root=$(cd "$(dirname "$0")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}
binary=
output=$target/debian
while [ $# -gt 0 ]; do
    case $1 in
    --binary) binary=${2:?--binary needs a file} && shift ;;
    --output) output=${2:?--output needs a folder} && shift ;;
    -h | --help) usage && exit ;;
    *) usage >&2 && fail "unknown argument $1" ;;
    esac
    shift
done
for tool in dpkg-deb dpkg-shlibdeps strip; do
    command -v $tool >/dev/null || fail "$tool is missing; install dpkg-dev and binutils"
done
if [ -z "$binary" ]; then
    cargo build --release --locked --manifest-path "$root/Cargo.toml" --target-dir "$target" -p petriwire
    binary=$target/release/petriwire
fi
[ -f "$binary" ] || fail "$binary: no such file"

umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tree=$work/debian/petriwire
share=$tree/usr/share
doc=$share/doc/petriwire
petriwire=$tree/usr/bin/petriwire
mkdir -p "$tree/DEBIAN" "$tree/usr/bin" "$doc" "$share/bash-completion/completions" \
    "$share/zsh/vendor-completions" "$share/fish/vendor_completions.d"

install -m 755 "$binary" "$petriwire"
version=$("$petriwire" --version | sed -n 's/^petriwire //p' | tr - '~')
[ -n "$version" ] || fail "$binary is not petriwire"
strip "$petriwire"
"$petriwire" completions bash >"$share/bash-completion/completions/petriwire"
"$petriwire" completions zsh >"$share/zsh/vendor-completions/_petriwire"
"$petriwire" completions fish >"$share/fish/vendor_completions.d/petriwire.fish"
"$petriwire" manual "$share/man/man1"
gzip -9n "$share/man/man1"/*.1

# The same layout as in the source tree, so that the manual's links and commands work here.
for part in README.md CONTRIBUTING.md docs scenarios captures; do
    [ ! -e "$root/$part" ] || cp -R "$root/$part" "$doc/"
done
{
    echo "petriwire may be used under the MIT licence, which follows, or under the Apache"
    echo "License 2.0, which is in /usr/share/common-licenses/Apache-2.0."
    echo
    cat "$root/LICENSE-MIT"
} >"$doc/copyright"
chmod -R u=rwX,go=rX "$tree"

# dpkg-shlibdeps runs only where a debian/control file exists.
: >"$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O "$petriwire" 2>"$work/log") || fail "$(cat "$work/log")"
architecture=$(dpkg --print-architecture)
cat - "$root/packaging/control" >"$tree/DEBIAN/control" <<EOF
Package: petriwire
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-petriwire} <${DEBEMAIL:-root@localhost}>
Installed-Size: $(du -sk "$tree/usr" | cut -f1)
Depends: ${depends#shlibs:Depends=}
EOF
(cd "$tree" && find usr -type f -exec md5sum {} + | sort -k2 >DEBIAN/md5sums)

mkdir -p "$output"
package=$output/petriwire_${version}_$architecture.deb
dpkg-deb --root-owner-group -Zgzip --build "$tree" "$package" >/dev/null
echo "$package"
