# `make` builds the plugin; `make test` checks that it conforms and runs model.toml.
NERNST ?= $(shell command -v nernst || echo '@NERNST@')
CFLAGS ?= -O2 -Wall

@LIBRARY@: plugin.c nernst.h
	$(CC) -std=c11 -shared -fPIC $(CFLAGS) -o $@ plugin.c -lm

.PHONY: test
test: @LIBRARY@
	'$(NERNST)' verify ./@LIBRARY@
	rm -rf test-results
	'$(NERNST)' run model.toml --out test-results
