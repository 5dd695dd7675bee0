#!/usr/bin/env bash
# Installs whatever `make run` or `make test` lacks: Debian packages, then a virtual environment.
set -euo pipefail
cd "$(dirname "$0")/.."
purpose=${1:-run}
python=${PYTHON:-python3}

packages=(
  python3 python3-venv libiio0 fonts-dejavu-core
  libgl1 libglib2.0-0 libfontconfig1 libfreetype6 libx11-6 libxext6 libdbus-1-3 libx11-xcb1 libxkbcommon-x11-0
  libxcb-{icccm4,image0,keysyms1,randr0,render0,render-util0,shape0,shm0,sync1,xfixes0,xinerama0,xkb1}
)

install_packages() {
  local package missing=() as_root=()
  for package in "$@"; do
    # Newer releases renamed some libraries with the suffix t64.
    [[ $(dpkg-query -W -f '${db:Status-Status} ' "$package" "${package}t64" 2>/dev/null) =~ (^| )installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing system packages: ${missing[*]}"
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# environment FOLDER PYTHON STAMP PIP_ARGUMENTS...
environment() {
  local folder=$1 base=$2 stamp=$1/$3 wanted
  shift 3
  wanted=$(cat pyproject.toml constraints.txt scripts/setup.sh <(pwd) | cksum)
  [[ -f $stamp && $(<"$stamp") == "$wanted" ]] && return
  echo "Installing Python packages into $folder"
  [[ -x $folder/bin/pip ]] || "$base" -m venv "$folder"
  "$folder/bin/python" -m pip install --quiet "$@"
  echo "$wanted" >"$stamp"
}

if command -v apt-get >/dev/null; then install_packages "${packages[@]}"; fi

if [[ $purpose == test ]]; then
  environment .venv "$python" test.stamp -c constraints.txt -e '.[dev]'
else
  environment .venv "$python" run.stamp -c constraints.txt -e .
fi
