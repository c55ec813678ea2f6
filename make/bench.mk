.PHONY: bench

# Every performance target, side by side, in about six minutes. See docs/measure.md.
bench:
	@mkdir -p build/bench
	@for source in internal/measure/bench/targets/c/*.c; do \
		$(CC) -std=gnu99 -O2 -Wall -Wextra -static -Iworker -o build/bench/$$(basename $$source .c) $$source || exit; done
	@CGO_ENABLED=0 go build -trimpath -o build/bench/targets ./internal/measure/bench/targets
	@build/bench/targets $(BENCHFLAGS)
