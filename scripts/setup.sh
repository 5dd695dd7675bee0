#!/usr/bin/env bash
# Installs whatever a target of the Makefile lacks: Debian packages, then a virtual environment.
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

# Debian's UHD binding fits only Debian's Python and Debian's major version of NumPy, so it gets an
# environment of its own. Linking in that one folder keeps the system's other packages out.
usrp_environment() {
  local system=/usr/bin/python3 pins=.venv-usrp/constraints.txt
  mkdir -p .venv-usrp
  cp constraints.txt "$pins"
  if [[ $("$system" -c 'import numpy; print(numpy.__version__)') == 1.* ]]; then
    sed -i 's/^numpy==.*/numpy==1.26.4/' "$pins"
  fi
  environment .venv-usrp "$system" "$purpose.stamp" -c "$pins" -e "$1"
  ln -sfn /usr/lib/python3/dist-packages/uhd "$(echo .venv-usrp/lib/python3*/site-packages)/uhd"
}

[[ $purpose != usrp && $purpose != test ]] || packages+=(python3-uhd python3-numpy)
[[ $purpose != usrp ]] || packages+=(uhd-host) # USB permissions, and the downloader of FPGA images
# The tests compile a small stand-in for a USRP's streamers.
[[ $purpose != test ]] || packages+=(g++ python3-dev libuhd-dev libboost-dev pybind11-dev)
[[ $purpose != benchmark ]] || packages+=(gcc libc6-dev libliquid-dev gnuradio xvfb xauth)
if command -v apt-get >/dev/null; then install_packages "${packages[@]}"; fi

case $purpose in
  run) environment .venv "$python" run.stamp -c constraints.txt -e . ;;
  benchmark) environment .venv "$python" benchmark.stamp -c constraints.txt -e '.[dev]' ;;
  usrp) usrp_environment . ;;
  test)
    environment .venv "$python" test.stamp -c constraints.txt -e '.[dev,train,cluster]'
    usrp_environment '.[dev]'
    ;;
esac
