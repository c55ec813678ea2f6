APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
APIDIFF := build/tools/$(APIDIFF_VERSION)/apidiff

.PHONY: compat-test

# This checkout against the last release, which is built from git's history.
compat-test: $(APIDIFF)
	APIDIFF="$(abspath $(APIDIFF))" go test -count=1 -tags compat $(COMPAT_FLAGS) ./internal/testkit/compat

$(APIDIFF):
	GOBIN="$(abspath $(dir $(APIDIFF)))" go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)
