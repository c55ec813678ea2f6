#!/bin/sh
# unit.sh BINARY TREE prints the systemd unit that runs TREE with BINARY.
set -eu

case $1$2 in *[!A-Za-z0-9/._+-]*)
	echo "the unit cannot name '$1' and '$2': use paths of letters, digits and /._+- only" >&2
	exit 2
	;;
esac
sed "s|@BINARY@|$1|g; s|@TREE@|$2|" "$(dirname "$0")/mcrt.service.in"
