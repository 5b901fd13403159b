#!/usr/bin/env bash
# Sets up what is missing, then runs ruff, mypy, import-linter and the tests. Arguments go to pytest.
set -euo pipefail
EXTRAS="[dev]"
source "$(dirname "$0")/setup.sh"
cd "$root"

microvolt doctor --download
status=0
ruff check . || status=1
ruff format --check . || status=1
mypy || status=1
lint-imports || status=1
pytest --numprocesses 2 --dist worksteal "$@" || status=1
exit $status
