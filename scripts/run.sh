#!/usr/bin/env bash
# Sets up what is missing, then runs microvolt. With no arguments, it builds an example.
set -euo pipefail
source "$(dirname "$0")/setup.sh"

[ $# -gt 0 ] || set -- build implant_amp -o out
exec microvolt "$@"
