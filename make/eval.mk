EVAL_DIR ?= build/eval
EVAL_FLAGS ?=

.PHONY: eval eval-docs

# The paper's experiments: tables on standard output; CSV, plots and power traces in EVAL_DIR.
eval: build
	bin/mcrt eval examples/uav.yaml -o $(EVAL_DIR) $(EVAL_FLAGS)

# The same, and then the tables and plots of docs/evaluation.md are replaced. It leaves out those of the named systems.
eval-docs: eval
	cp $(EVAL_DIR)/acceptance.svg docs/evaluation-acceptance.svg
	cp $(EVAL_DIR)/load.svg docs/evaluation-load.svg
	sed '/^### cruise-like/,$$d' $(EVAL_DIR)/results.md >$(EVAL_DIR)/page.md
	sed -i -e '/^<!-- figures/r $(EVAL_DIR)/page.md' -e '/^<!-- figures/,/^<!-- end of figures/{/^<!--/!d}' docs/evaluation.md
