LINT_VERSION := v2.15.0
LINT := build/tools/$(LINT_VERSION)/golangci-lint

.PHONY: test race-test lint typecheck arm-test

test:
	go test -timeout 30m ./...

# The supervisor and the rings under the race detector, which the mcrt that these tests build has too.
# By default it adds a second to every exit, which no budget here allows for.
race-test:
	GORACE=atexit_sleep_ms=0 go test -race -p 1 -timeout 30m ./internal/realtime ./internal/supervisor/...

lint: $(LINT)
	$(LINT) run ./...

$(LINT):
	GOBIN=$(abspath $(dir $(LINT))) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

typecheck:
	for arch in arm amd64; do \
		GOOS=linux GOARCH=$$arch GOARM=7 go vet -tags board,compat ./... && CGO_ENABLED=0 GOOS=linux GOARCH=$$arch GOARM=7 go build ./... || exit; \
	done

# The arm build under user-mode emulation: the tests that start no process, and the trees that it writes.
arm-test: build arm
	deploy/need.sh qemu-user-static
	CGO_ENABLED=0 GOOS=linux GOARCH=arm GOARM=7 go test -short -timeout 30m -exec qemu-arm-static ./...
	.ci/same-on-arm
