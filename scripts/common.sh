# shellcheck shell=bash
# What the check scripts share.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

fail() {
    echo "$(basename "$0"): $*" >&2
    exit 1
}

# Installs those of the Debian packages that are missing.
install_packages() {
    local package missing=() as_root=()
    for package in "$@"; do
        if [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
            missing+=("$package")
        fi
    done
    ((${#missing[@]} > 0)) || return 0
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --yes --no-install-recommends "${missing[@]}"
}

# Moves to a temporary copy of docs/ and scripts/, with the given binary on PATH as bwtdist.
enter_scratch() {
    local binary
    binary=$(realpath -e "$1")
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    mkdir "$scratch/bin"
    cp "$binary" "$scratch/bin/bwtdist"
    cp -r "$root/docs" "$root/scripts" "$scratch"
    PATH=$scratch/bin:$PATH
    cd "$scratch" || exit
}

# Runs the blocks of a page that open with "```sh TAG".
run_blocks() {
    local commands
    commands=$(awk -v fence="\`\`\`sh $2" '/^```/ { inside = ($0 == fence); next } inside' "$1")
    [[ -n $commands ]] || fail "$1 has no $2 block"
    timeout 300 bash -euo pipefail -c "$commands"
}
