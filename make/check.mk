LINT_VERSION := v2.15.0
LINT := build/tools/$(LINT_VERSION)/golangci-lint

# With -trimpath and without cgo, as the binary is built, every checkout and target shares Go's build cache.
GO := CGO_ENABLED=0 GOFLAGS="$$GOFLAGS -trimpath" go
# Tests with real processes have budgets, which a linker or a browser beside them would use up. So packages take turns.
# Within one, two tests run for each CPU, since they mostly sleep.
IN_TURN := -count=1 -p 1 -parallel $$((2 * $$(nproc))) -timeout 20m

.PHONY: test mcap-reader race-test compat-test slow-test lint typecheck arm-test

test:
	$(GO) test $(IN_TURN) ./...

# MCAP's own reader, with which one test checks a recording. It needs Node.js, and that test skips without it.
mcap-reader:
	npm install --silent --no-save --ignore-scripts --prefix build/tools/mcap @mcap/core@2.2.2

# The code that has goroutines, under the race detector, which the mcrt that these tests build has too.
# By default it adds a second to every exit, which no budget here allows for.
RACE := GORACE=atexit_sleep_ms=0 GOFLAGS="$$GOFLAGS -trimpath" go test -race $(IN_TURN)
race-test:
	$(RACE) ./internal/realtime ./internal/supervisor/*/
	$(RACE) ./internal/supervisor -run 'Reload|Orders|Keeper|Spare|Background|Signal|Killed|Pinning|Folder'

# What the last release's manual shows, against this checkout. The release is built from git's history.
compat-test:
	$(GO) test $(IN_TURN) -tags compat ./internal/testkit/compat

# What .ci/run leaves out. Run it when the dispatcher, the keepers, the supervisor or deploy/ have changed.
slow-test:
	$(MAKE) board-test
	$(MAKE) soak
	$(MAKE) sloppy-soak

lint: $(LINT)
	CGO_ENABLED=0 GOFLAGS="$$GOFLAGS -trimpath" $(LINT) run ./...

$(LINT):
	GOBIN=$(abspath $(dir $(LINT))) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

typecheck:
	for arch in arm amd64; do \
		export GOOS=linux GOARCH=$$arch GOARM=7; $(GO) vet -tags board,compat,manual ./... && $(GO) build ./... || exit; \
	done

# The arm build under user-mode emulation: the tests that start no process, and the trees that it writes.
arm-test: build arm
	deploy/need.sh qemu-user-static
	GOOS=linux GOARCH=arm GOARM=7 $(GO) test -count=1 -short -timeout 20m -exec qemu-arm-static ./...
	.ci/same-on-arm
