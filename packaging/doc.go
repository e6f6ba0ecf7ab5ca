// Package packaging has no code. Its tests hold the files in this directory to
// the product: the example config, the Compose file, the Grafana dashboard and
// the Prometheus rules. The scripts build and check make and prove the packages.
package packaging
