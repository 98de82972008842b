#!/usr/bin/env bash
# Builds the C library, and installs it with its headers and its files for pkg-config and CMake.
#
#   bindings/c/install.sh [PREFIX]    PREFIX is /usr/local by default
#
# DESTDIR stages the files elsewhere. FEATURES=cuda adds the GPU back end. BUILT names a directory
# in which cargo has already built the library.
set -euo pipefail
case ${1-} in -*) sed -n '2,7s/^# \{0,1\}//p' "$0"; exit 2 ;; esac
here=$(cd "$(dirname "$0")" && pwd)
prefix=${1:-/usr/local}
[[ $prefix = /* ]] || prefix=$PWD/$prefix

if [ -z "${BUILT-}" ]; then
    target=${CARGO_TARGET_DIR:-$here/../../target}
    cargo build --release --manifest-path "$here/Cargo.toml" --target-dir "$target" \
        --features "${FEATURES:+tilechol/$FEATURES}"
    BUILT=$target/release
fi

if [ "$(uname)" = Darwin ]; then
    suffix=dylib versioned=libtilechol.0.dylib system="-liconv -lm"
else
    suffix=so versioned=libtilechol.so.0 system="-lpthread -ldl -lm"
fi

root=${DESTDIR-}$prefix
mkdir -p "$root/include" "$root/lib/pkgconfig" "$root/lib/cmake/tilechol"
install -m 644 "$here"/include/* "$root/include"
install -m 644 "$here/cmake/tilecholConfig.cmake" "$root/lib/cmake/tilechol"
install -m 644 "$BUILT/libtilechol_c.a" "$root/lib/libtilechol.a"
install -m 755 "$BUILT/libtilechol_c.$suffix" "$root/lib/$versioned"
ln -sf $versioned "$root/lib/libtilechol.$suffix"

cat > "$root/lib/pkgconfig/tilechol.pc" <<END
prefix=${prefix// /\\ }
libdir=\${prefix}/lib
includedir=\${prefix}/include

Name: tilechol
Description: Tiled sparse Cholesky factorization
Version: $(sed -n 's/^version = "\(.*\)"$/\1/p' "$here/../../Cargo.toml")
Cflags: -I\${includedir}
Libs: -L\${libdir} -Wl,-rpath,\${libdir} -ltilechol
Libs.private: $system
END
echo "Installed in $root. For pkg-config: export PKG_CONFIG_PATH=$prefix/lib/pkgconfig"
