GOLANGCI_LINT := go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
FUZZTIME ?= 2m
ROUNDS ?= 50

.PHONY: help build test lint bench fuzz faults package

help: ## List these commands
	@awk -F':.*## ' '/^[a-z]+:.*## / { printf "  make %-9s %s\n", $$1, $$2 }' Makefile

build: ## Build ./leakscope
	CGO_ENABLED=0 go build -trimpath ./cmd/leakscope

test: ## Run the tests
	go test ./...

lint: ## Check format, types and style
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "needs gofmt: $$unformatted"; exit 1; }
	go build ./...
	go vet ./...
	$(GOLANGCI_LINT) run ./...

bench: ## Run every benchmark, and the tools that it is compared to
	go run ./internal/dev/bench

fuzz: ## Run each fuzz target for FUZZTIME
	@go test -list '^Fuzz' ./... | awk '/^Fuzz/ { t[n++] = $$1 } /^ok/ { while (n) print $$2, t[--n] }' | \
	while read -r package target; do \
		echo "$$package $$target"; \
		go test "$$package" -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 100x || exit; \
	done

faults: ## Run the fault campaign for ROUNDS, from a new seed
	go test ./internal/dev/faults -count=1 -timeout=0 -v -rounds=$(ROUNDS) -seed=$$(date +%s)

package: ## Build a .deb and a .tar.gz in dist/
	packaging/build dist
