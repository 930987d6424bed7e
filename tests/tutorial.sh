#!/usr/bin/env bash
# Runs every command of docs/tutorial.md, as a reader would, in a copy of the repository.
set -euo pipefail
cd "$(dirname "$0")/.."

export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$PWD/target}"
# The dependencies have been built in this profile for the tests.
export MATURIN_PEP517_ARGS="--profile dev"

copy="$CARGO_TARGET_DIR/tutorial"
rm -rf "$copy"
mkdir -p "$copy"
git ls-files -z | xargs -0 cp --parents --preserve=timestamps --target-directory "$copy"
cd "$copy"

# A shell block is run as it stands. A Python block is saved under the name in its first line.
awk '
    /^```sh$/     { in_shell = 1; next }
    /^```python$/ { getline; in_python = 1; print "cat > " $2 " <<\"END_OF_SCRIPT\""; next }
    /^```$/       { if (in_python) print "END_OF_SCRIPT"; in_shell = 0; in_python = 0 }
    in_shell || in_python
' docs/tutorial.md > commands.sh
bash -e commands.sh 2>&1 | tee output.txt

test -s runs/tutorial/quench.png
if grep "^warning" output.txt; then
    echo "The tutorial should need no warning." >&2
    exit 1
fi
