.PHONY: bench

RELEASED = 74b0c58

# Every performance target, side by side, in about fifteen minutes. See docs/results.md.
bench:
	@deploy/need.sh rt-tests qemu-user-static
	@mkdir -p build/bench
	@for source in internal/measure/bench/targets/c/*.c; do \
		$(CC) -std=gnu99 -O2 -Wall -Wextra -static -Iworker -o build/bench/$$(basename $$source .c) $$source || exit; done
	@CGO_ENABLED=0 go build -trimpath -o build/bench/targets ./internal/measure/bench/targets
	@CGO_ENABLED=0 go build -trimpath -o build/bench/mcrt ./cmd/mcrt
	@cp worker/mcrt_worker.py build/bench
	@rm -rf build/released && mkdir build/released && git archive $(RELEASED) | tar -x -C build/released
	@CGO_ENABLED=0 go build -C build/released -trimpath -o ../bench/mcrt-released ./cmd/mcrt && rm -rf build/released
	@build/bench/targets $(BENCHFLAGS)
