# shellcheck shell=bash
# Sourced by the other scripts.

# shellcheck disable=SC2034
BUILD_PACKAGES=(build-essential clang-22 llvm-22-dev libclang-22-dev)

# Installs those of the given Debian packages that are missing. Elsewhere it only names them.
require_packages() {
  if ! command -v cargo >/dev/null; then
    echo "ira-rs needs Rust 1.95 or later, with cargo on the PATH: https://rustup.rs" >&2
    return 1
  fi
  if ! command -v apt-get >/dev/null; then
    if command -v llvm-config-22 >/dev/null || [[ -n "${LLVM_SYS_221_PREFIX:-}" ]] ||
      [[ "$(llvm-config --version 2>/dev/null)" == 22.* ]]; then
      return 0
    fi
    echo "This is not Debian, so nothing was installed. ira-rs needs a C compiler, make, and LLVM 22 with" >&2
    echo "its headers, clang and libclang. On Debian they are: $*" >&2
    echo "If llvm-config is not on the PATH, set LLVM_SYS_221_PREFIX to LLVM's folder, and IRA_CLANG to clang." >&2
    return 1
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing with apt-get: ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

PYTHON_TOOLS=target/python-tools

# Installs scripts/requirements.txt into an environment of the checkout's own.
require_python_tools() {
  cmp -s scripts/requirements.txt "$PYTHON_TOOLS/requirements.txt" && return 0
  require_packages python3-venv
  echo "Installing scripts/requirements.txt into $PYTHON_TOOLS" >&2
  python3 -m venv "$PYTHON_TOOLS"
  "$PYTHON_TOOLS/bin/pip" install --quiet -r scripts/requirements.txt
  cp scripts/requirements.txt "$PYTHON_TOOLS/"
}
