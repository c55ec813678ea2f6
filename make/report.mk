CHROMIUM ?= chromium
PICTURE := $(CURDIR)/build/picture

.PHONY: picture

# The README's picture: the UAV's page after an overrun and a fault. Chromium's sandbox does not start as root.
picture: build
	mkdir -p "$(PICTURE)"
	bin/mcrt plan examples/uav.yaml -o "$(PICTURE)/uav.tree"
	bin/mcrt report "$(PICTURE)/uav.tree" -o "$(PICTURE)/uav.html"
	$(CHROMIUM) --headless --no-sandbox --disable-gpu --disable-background-networking --hide-scrollbars \
		--user-data-dir="$(PICTURE)/profile" --window-size=1280,830 --force-device-scale-factor=1.5 \
		--screenshot=docs/report.png "file://$(PICTURE)/uav.html#overrun:navigate,fault:navigate"
