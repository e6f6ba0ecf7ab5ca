// Package packaging has only tests. They check that the files in this directory
// agree with the program: the example config, the Compose file, the Grafana
// dashboard and the Prometheus rules. The script build makes the .deb and the
// tarball, and the script check tests them.
package packaging
