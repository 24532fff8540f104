# shellcheck shell=sh
# Sourced by the other scripts, to get the host far enough to compile vehicle-builder. The builder
# itself knows what a vehicle needs beyond that.

# Sets cargo's profile, and the folder that its programs go to.
# shellcheck disable=SC2034 # The caller reads both.
choose_profile() {
	case ${VEHICLE_BUILDER_PROFILE:-} in
	dev) profile=dev folder=target/debug ;;
	*) profile=release folder=target/release ;;
	esac
}

# Installs those of the named Debian packages that the host lacks, saying so first.
need_packages() {
	missing=
	for package; do
		dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
			missing="$missing $package"
	done
	[ -n "$missing" ] || return 0
	as_root=
	[ "$(id -u)" -eq 0 ] || as_root=sudo
	if ! command -v apt-get >/dev/null || ! command -v "${as_root:-apt-get}" >/dev/null; then
		echo "error: the host lacks these Debian packages, or their like:$missing" >&2
		return 1
	fi
	echo "The host lacks some packages. Installing with ${as_root:+sudo }apt-get:$missing" >&2
	# One source that is out of reach need not stop the installation.
	# A second update at the same time would fail, and leave its command with no lists.
	$as_root flock /var/lib/apt apt-get -q update >&2 || true
	# shellcheck disable=SC2086 # The list is meant to be split.
	$as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get -q -o DPkg::Lock::Timeout=300 install --yes --no-remove --no-install-recommends $missing >&2
}

# Unpacks Debian's nginx under target/, for tests. Installing it would start a web server.
need_nginx() {
	[ ! -x target/nginx/usr/sbin/nginx ] || return 0
	need_packages libcrypt1 libpcre2-8-0 libssl3 zlib1g
	rm -rf target/nginx
	mkdir -p target/nginx
	(cd target/nginx && apt-get -q download nginx >&2 && dpkg-deb --extract nginx_*.deb .)
}

# Puts a recent enough cargo, with a linker, first in PATH. $1 is the checkout.
need_rust() {
	if ! command -v cc >/dev/null || [ ! -e /usr/include/stdio.h ]; then
		need_packages gcc libc6-dev
	fi
	wanted=$(sed -n 's/^rust-version = "1\.\(.*\)"/\1/p' "$1/Cargo.toml")
	found=$(cargo --version 2>/dev/null | cut -d. -f2)
	if [ "${found:-0}" -lt "$wanted" ]; then
		need_packages ca-certificates cargo-web rustc-web
		PATH=/usr/bin:$PATH
	fi
}

# Installs the libraries that the console loads when it opens its window.
need_desktop() {
	need_packages libegl1 libgl1-mesa-dri libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0
}
