#!/usr/bin/env bash
# Install the project as a user would, in a clean environment outside the checkout, and run the demo from it.
# Usage: scripts/check_install.sh wheel|sdist|git|lowest     (PYTHON chooses the interpreter)
set -euo pipefail
checkout="$(cd "$(dirname "$0")/.." && pwd)"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"$checkout/.venv/bin/python" -m build --outdir dist "$checkout" >build.log 2>&1 || { cat build.log; exit 1; }
"${PYTHON:-$checkout/.venv/bin/python}" -m venv env
case "${1:-}" in
    wheel) packages=(dist/*.whl) ;;
    sdist) packages=(dist/*.tar.gz) ;;
    git) packages=("git+file://$checkout") ;;
    lowest)
        sed -n '/^dependencies = \[/,/^\]/s/^ *"\(.*\)>=\(.*\)",$/\1==\2/p' "$checkout/pyproject.toml" >lowest.txt
        packages=(dist/*.whl --constraint lowest.txt)
        ;;
    *) echo "Usage: $0 wheel|sdist|git|lowest" >&2; exit 2 ;;
esac
env/bin/pip install --quiet "${packages[@]}"

export AFTNET_OFFLINE=1 AFTNET_CACHE="$scratch/cache"
env/bin/aftnet demo --out demo
cp demo/report.html first.html
env/bin/aftnet report demo
cmp first.html demo/report.html
echo "The $1 install ran the demo, and rebuilt the same report from its stored results."
