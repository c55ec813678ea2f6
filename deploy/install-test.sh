#!/bin/bash
# Behind "make install-test": installs mcrt as a user would, away from the checkout, and runs the
# UAV example. Once from a fresh clone with "make install", and once from the package, on a
# minimal Debian in namespaces of its own.
set -euo pipefail
umask 022

checkout=$PWD
# shellcheck source=deploy/archive.sh
. deploy/archive.sh
deploy/need.sh git man-db gcc libc6-dev python3
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
	echo "FAIL: $*" >&2
	exit 1
}

# run_uav PREFIX [WRAPPER...]. Without real-time priority a busy host can make a job late, so
# one run of ten must end with no HC miss, no failed job, and LC work done.
run_uav() {
	local prefix=$1 summary
	shift
	"$@" "$prefix/bin/mcrt" plan "$prefix/share/doc/mcrt/examples/uav.yaml" -o uav.tree
	for _ in {1..10}; do
		summary=$("$@" "$prefix/bin/mcrt" run uav.tree --periods 2 --priority 0 --socket none --json | tail -n 1) || true
		[[ $summary != *'"periods":2,'*'"hc_misses":0,"lc_done":'[1-9]*'"lc_failed":0,'* ]] || return 0
	done
	fail "the UAV example did not run: $summary"
}

from_source() {
	local prefix=$scratch/prefix page
	git clone -q "file://$checkout" "$scratch/clone"
	make -s -C "$scratch/clone" install PREFIX="$prefix"
	make -s -C "$scratch/clone" install PREFIX=/usr DESTDIR="$scratch/staged root"
	grep -q '^ExecStart=/usr/bin/mcrt ' "$scratch/staged root/usr/lib/systemd/system/mcrt.service" || fail "DESTDIR shows in the unit"
	make -s -C "$scratch/clone" uninstall PREFIX=/usr DESTDIR="$scratch/staged root"
	[ -z "$(find "$scratch/staged root" -type f)" ] || fail "uninstall left files"
	rm -rf "$scratch/clone"

	run_uav "$prefix"
	for page in "$prefix"/share/man/man1/{mcrt,mcrt-*}.1; do
		[ -z "$(LC_ALL=C.UTF-8 MANWIDTH=120 man --warnings -l "$page" 2>&1 >/dev/null)" ] || fail "$page does not render cleanly"
	done
	bash -c '. "$1" && complete -p mcrt' - "$prefix/share/bash-completion/completions/mcrt" >/dev/null || fail "no completion"
	echo '#include <mcrt_worker.h>' | gcc -fsyntax-only -I "$prefix/include" -x c - || fail "the header does not compile"
	PYTHONPATH=$prefix/share/mcrt python3 -B -c 'import mcrt_worker' || fail "the Python module does not load"
	echo "ok: make install"
}

in_clean_system() {
	# shellcheck disable=SC2016 # for the inner shell
	unshare --map-root-user --mount --net --pid --fork --kill-child sh -ec \
		'mount --rbind /dev "$0/dev"; mount -t proc proc "$0/proc"; exec env -i PATH=/usr/sbin:/usr/bin chroot "$0" "$@"' \
		"$scratch/root" "$@"
}

from_package() {
	local arch
	arch=$(dpkg --print-architecture)
	(
		lock_cache
		apt_for "$arch" apt-get -qq update
		unpack_debian "$arch" "$scratch/root"
	)
	touch "$scratch/root/var/lib/dpkg/status"
	cp "$checkout"/dist/mcrt_*_"$arch".deb "$scratch/root/mcrt.deb"
	in_clean_system dpkg --install mcrt.deb
	in_clean_system test -r /usr/include/mcrt_worker.h -a -r /usr/share/mcrt/mcrt_worker.py || fail "the package lacks a worker library"
	run_uav /usr in_clean_system
	cp "$checkout/deploy/debian/upgrade-test.sh" "$scratch/root"
	touch "$scratch/root/throwaway"
	in_clean_system /upgrade-test.sh /mcrt.deb
	echo "ok: the $arch package"
}

cd "$scratch"
from_source
from_package
