#!/usr/bin/env bash
# Runs the tests of the crate and of the Python module, after installing a software Vulkan driver if the machine has no GPU adapter.
# Arguments, such as `--features mpi`, go to cargo.
set -euo pipefail
cd "$(dirname "$0")/.."

# Mesa complains on every start when this is unset.
export XDG_RUNTIME_DIR="${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}"

cargo test --locked --no-run "$@"
if [ -z "${BNE_SKIP_GPU_TESTS:-}" ] && [ "$("${CARGO_TARGET_DIR:-target}/debug/bne-gpu" devices --json)" = "[]" ]; then
    if ! command -v apt-get >/dev/null; then
        echo "No GPU adapter. Install a Vulkan driver (Mesa's lavapipe will do), or set BNE_SKIP_GPU_TESTS=1." >&2
        exit 1
    fi
    echo "No GPU adapter: installing mesa-vulkan-drivers. Set BNE_SKIP_GPU_TESTS=1 to test without one." >&2
    as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends libvulkan1 mesa-vulkan-drivers
fi
cargo test --locked "$@"

# The module goes into an environment of its own, built as the tests were.
environment="${CARGO_TARGET_DIR:-$PWD/target}/venv"
[ -x "$environment/bin/pip" ] || python3 -m venv "$environment"
# shellcheck disable=SC1091
source "$environment/bin/activate"
pip install --quiet --disable-pip-version-check "maturin>=1.9.4,<2" numpy pytest astropy pandas pint pint-pandas xarray
maturin develop --quiet
pytest --quiet
