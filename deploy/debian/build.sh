#!/bin/bash
# build.sh BINARY ARCH VERSION packs BINARY as dist/mcrt_VERSION_ARCH.deb, and prints that path.
# The same commit gives the same bytes.
set -euo pipefail
umask 022

here=$(dirname "$0")
binary=$1 arch=$2
# A hyphen would start a Debian revision.
version=$(sed 's/^v//; s/-\(rc\|alpha\|beta\)/~\1/; s/-/+/g' <<<"$3")
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export SOURCE_DATE_EPOCH

root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"
docs=$root/usr/share/doc/mcrt

changelog() {
	cat <<-END
		mcrt ($version) unstable; urgency=medium

		  * Build mcrt $version.

		 -- $(sed -n 's/^Maintainer: //p' "$here/control.in")  $(date -uR -d "@$SOURCE_DATE_EPOCH")
	END
}

# The licences of the code that is linked in ask to travel with it.
linked_licences() {
	local module folder
	{
		echo "go $(go env GOROOT)"
		go version -m "$binary" | awk '$1 == "dep" { print $2 }' | xargs go list -m -f '{{.Path}} {{.Dir}}'
	} | while read -r module folder; do
		printf '==== %s ====\n\n' "$module"
		find "$folder/" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'notice*' -o -iname 'copying*' \) -print0 |
			sort -z | xargs -0r cat
		echo
	done
}

"$here/../install.sh" "$binary" /usr "$root"
mv "$root/usr/share/zsh/site-functions" "$root/usr/share/zsh/vendor-completions"
# The deb-systemd-helper of Ubuntu 18.04 does not look in /usr/lib. Where /usr is merged, this is the same place.
mv "$root/usr/lib" "$root/lib"
mv "$docs/LICENSE" "$docs/copyright"
printf '\nThe licences of the Go modules linked into mcrt are in linked-licences.gz.\n' >>"$docs/copyright"
changelog >"$docs/changelog"
linked_licences >"$docs/linked-licences"
gzip -9n "$docs"/{changelog,linked-licences} "$root"/usr/share/man/man1/*
install -d "$root/etc/mcrt"
install -D -m 644 "$here/../mcrt.default" "$root/etc/default/mcrt"
install -D -m 644 "$here/lintian-overrides" "$root/usr/share/lintian/overrides/mcrt"

size=$(du -sk --apparent-size "$root" | cut -f1)
install -D -t "$root/DEBIAN" "$here"/{postinst,prerm,postrm}
sed "s/@VERSION@/$version/; s/@ARCH@/$arch/; s/@SIZE@/$size/" "$here/control.in" >"$root/DEBIAN/control"
echo /etc/default/mcrt >"$root/DEBIAN/conffiles"
(cd "$root" && find lib usr -type f -print0 | sort -z | xargs -0 md5sum) >"$root/DEBIAN/md5sums"

mkdir -p dist
rm -f dist/mcrt_*_"$arch".deb
# Every dpkg reads gzip, and a small board unpacks it several times faster than xz.
dpkg-deb --root-owner-group -Zgzip --build "$root" "dist/mcrt_${version}_$arch.deb" >/dev/null
echo "dist/mcrt_${version}_$arch.deb"
