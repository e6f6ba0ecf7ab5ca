package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

// Each CA has a certificate, a manifest and a CRL beside its ROAs, which gives
// about the mix of the global RPKI.
const (
	rpkiCAs      = 5000
	rpkiROAsEach = 7
	rpkiPayloads = rpkiCAs * rpkiROAsEach * 2
)

// A validator is leakscope or another relying party, set up for the generated repository.
type validator struct {
	name, output string
	reset        func() error
	command      func(fetch bool) *exec.Cmd
}

// benchRPKI has each validator fetch a repository over RRDP into an empty
// cache, and then validate it from disk alone.
func benchRPKI(b *bench) error {
	// rpki-client drops its privileges, and could not reach into b.dir.
	dir, err := os.MkdirTemp("", "leakscope-bench-rpki-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	server, err := rpkigen.Serve(filepath.Join(dir, "site"), "rsync")
	if err != nil {
		return err
	}
	defer server.Close()
	tal, err := generateRepository(*server.Site)
	if err := errors.Join(err, os.Chmod(dir, 0o755)); err != nil {
		return err
	}

	validators, err := b.validators(dir, tal, server)
	if err != nil {
		return err
	}
	if err := b.compareValidators(validators, true, "first fetch and validation"); err != nil {
		return err
	}
	return b.compareValidators(validators, false, "validation from disk")
}

// generateRepository works on a copy of the site, so that only the files outlive it.
func generateRepository(site rpkigen.Site) (tal string, err error) {
	h := rpkigen.NewCurrent("bench", &site)
	rpkigen.AddBulk(h, rpkiCAs, rpkiROAsEach)
	err = h.Publish()
	figure("objects in the repository, each with its own key", fmt.Sprint(site.Len()))
	return h.TAL, err
}

// validators returns leakscope first.
func (b *bench) validators(dir, tal string, server *rpkigen.Server) ([]validator, error) {
	cache, output := filepath.Join(dir, "cache"), filepath.Join(dir, "vrps.csv")
	all := []validator{{"leakscope", output, func() error { return os.RemoveAll(cache) }, func(fetch bool) *exec.Cmd {
		cmd := b.leakscope("rpki", "validate", "--strict", "--tal", tal, "--output", output, "--cache", cache, "--allow-private")
		cmd.Env = append(os.Environ(), "LEAKSCOPE_REPOSITORY_CA_FILE="+server.CAFile)
		if !fetch {
			cmd.Args = append(cmd.Args, "--offline", server.Tree())
		}
		return cmd
	}}}
	client, clientErr := testenv.LookTool("rpki-client")
	fort, fortErr := testenv.LookTool("fort")
	for _, peer := range []*rpkigen.Peer{
		rpkigen.RPKIClient(client, filepath.Join(dir, "rpki-client"), tal, server),
		rpkigen.FORT(fort, filepath.Join(dir, "fort"), tal, server),
	} {
		all = append(all, validator{peer.Name, peer.Output, peer.Reset, func(fetch bool) *exec.Cmd { return peer.Command(b.ctx, fetch) }})
	}
	return all, errors.Join(clientErr, fortErr)
}

func (b *bench) compareValidators(validators []validator, fetch bool, what string) error {
	var jobs []job
	var agreed []string
	for _, v := range validators {
		jobs = append(jobs, job{v.name + ", " + what, func() (sample, error) {
			s, vrps, err := v.measure(fetch)
			if err != nil {
				return s, err
			}
			if agreed == nil {
				agreed = vrps
			}
			if len(vrps) != rpkiPayloads || !slices.Equal(vrps, agreed) {
				return s, fmt.Errorf("its %d payloads are not the %d that were signed", len(vrps), rpkiPayloads)
			}
			return s, nil
		}})
	}
	samples, err := b.compare(jobs...)
	if err != nil {
		return err
	}
	ours := samples[0]
	atLeast("times as fast as the faster peer, "+what, min(ours.timesAsFastAs(samples[1]), ours.timesAsFastAs(samples[2])), 1)
	return nil
}

// measure times one run, and returns the payloads that it wrote.
func (v validator) measure(fetch bool) (sample, []string, error) {
	if err := os.RemoveAll(v.output); err != nil {
		return sample{}, nil, err
	}
	if fetch {
		if err := v.reset(); err != nil {
			return sample{}, nil, err
		}
	}
	s, err := timed(v.command(fetch))
	if err != nil {
		return sample{}, nil, err
	}
	vrps, err := rpkigen.ReadVRPs(v.output)
	return s, vrps, err
}
