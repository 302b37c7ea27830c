#!/usr/bin/env bash
# Record a commit's interface, and files that it writes, under tests/releases/.
# usage: record-release.sh PYTHON COMMIT
set -euo pipefail
python=$1
cd "$(dirname "$0")/.."
commit=$(git rev-parse --short=7 --verify "$2^{commit}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mkdir "$work/source"
git archive "$commit" | tar -x -C "$work/source"
"$python" -m pip install -q --no-deps --no-build-isolation --target "$work/site" "$work/source"
PYTHONPATH="$work/site" "$python" -m tests.releases.record "$work/site" "$work/record"
rm -rf "tests/releases/$commit"
mv "$work/record" "tests/releases/$commit"
echo "Recorded tests/releases/$commit"
