package rpkigen

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
)

// A Peer is another validator, set up to read one hierarchy from a Server.
type Peer struct {
	Name string
	// Cache is its cache directory, and Output the CSV file that it writes.
	Cache, Output string

	program, offlineFlag string
	args, env            []string
}

// RPKIClient sets up rpki-client in dir. Started by root it becomes another
// user, who must be able to reach dir.
func RPKIClient(program, dir, tal string, s *Server) *Peer {
	p := &Peer{Name: "rpki-client", program: program, Cache: filepath.Join(dir, "cache"), Output: filepath.Join(dir, "out", "csv"), offlineFlag: "-n"}
	p.args = []string{"-c", "-t", tal, "-d", p.Cache, filepath.Dir(p.Output)}
	p.env = []string{"SSL_CERT_FILE=" + s.CAFile}
	return p
}

// FORT sets up the FORT validator in dir.
func FORT(program, dir, tal string, s *Server) *Peer {
	p := &Peer{Name: "FORT", program: program, Cache: filepath.Join(dir, "cache"), Output: filepath.Join(dir, "out", "csv"), offlineFlag: "--work-offline=true"}
	p.args = []string{
		"--mode=standalone", "--tal=" + tal, "--local-repository=" + p.Cache, "--output.roa=" + p.Output,
		"--http.ca-path=" + filepath.Dir(s.CAFile), "--validation-log.enabled=true",
		"--http.retry.count=0", "--rsync.retry.count=0",
	}
	return p
}

// Reset empties the cache and the output directory.
func (p *Peer) Reset() error {
	var errs []error
	for _, dir := range []string{p.Cache, filepath.Dir(p.Output)} {
		errs = append(errs, os.RemoveAll(dir), os.MkdirAll(dir, 0o755), os.Chmod(dir, 0o777))
	}
	return errors.Join(errs...)
}

// Command returns a run that fetches, or one that only reads the cache.
func (p *Peer) Command(ctx context.Context, fetch bool) *exec.Cmd {
	args := p.args
	if !fetch {
		args = append([]string{p.offlineFlag}, args...)
	}
	cmd := exec.CommandContext(ctx, p.program, args...)
	cmd.Env = append([]string{"PATH=" + os.Getenv("PATH")}, p.env...) // so no proxy is used
	return cmd
}

// ReadVRPs returns the payloads in any validator's CSV, sorted, as in "192.0.2.0/24-24 AS64496".
func ReadVRPs(path string) ([]string, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	if err != nil || len(rows) == 0 || len(rows[0]) < 3 {
		return nil, errors.Join(fmt.Errorf("%s is not a CSV of payloads", path), err)
	}
	var vrps []string
	for _, row := range rows[1:] {
		vrps = append(vrps, fmt.Sprintf("%s-%s %s", row[1], row[2], row[0]))
	}
	slices.Sort(vrps)
	return vrps, nil
}
