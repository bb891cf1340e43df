#!/bin/sh
# Gradescope runs this once, as root, to build the image that grades the @LAB@ lab.
set -eu
source=$(cd "$(dirname "$0")" && pwd)

# Not every unzip keeps modes.
chmod -R a+rX "$source"
chmod a+x "$source/octavo/tools/octavo" "$source/octavo/tools/setup"
"$source/octavo/tools/setup" grade

# Grading the starter fills the cache with all that is not the student's.
install -d -o nobody "$source/cache"
runuser -u nobody -- env XDG_CACHE_HOME="$source/cache" \
    "$source/octavo/tools/octavo" grade @LAB@ | tail -n 1 | grep '^Score: '
