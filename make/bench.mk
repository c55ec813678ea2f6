.PHONY: bench

# Every performance target, side by side, in about three minutes. See docs/measure.md.
bench:
	@mkdir -p build/bench
	@$(CC) -std=gnu99 -O2 -Wall -Wextra -static -Iworker -o build/bench/stamper internal/measure/bench/targets/c/stamper.c
	@CGO_ENABLED=0 go build -trimpath -o build/bench/targets ./internal/measure/bench/targets
	@build/bench/targets -stamper build/bench/stamper $(BENCHFLAGS)
