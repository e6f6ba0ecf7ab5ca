package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"

	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/object"
	"github.com/leakscope/leakscope/rpki/repo"
)

// minShare is the least number of files that is worth another goroutine.
const minShare = 128

// A harvest is what the files of a publication point yield. It counts only if
// every file turns out to be there.
type harvest struct {
	payloads rpki.Payloads
	children []*authority
	problems []Problem
	objects  int
}

func (h *harvest) warn(uri string, warnings ...error) {
	for _, err := range warnings {
		h.problems = append(h.problems, warning(uri, err))
	}
}

// validateFiles fails if a listed file is missing or altered, or the CA runs
// out of its allowance. A file that is there but invalid costs only itself.
func (w *walker) validateFiles(ctx context.Context, by *issuer, c candidate) (*harvest, error) {
	files := c.manifest.Files
	n := min(runtime.GOMAXPROCS(0), 1+len(files)/minShare)
	shares, errs := make([]harvest, n), make([]error, n)
	work := func(i int) {
		errs[i] = w.validateShare(ctx, by, c, files[i*len(files)/n:(i+1)*len(files)/n], &shares[i])
	}
	var helpers sync.WaitGroup
	for i := 1; i < n; i++ {
		helpers.Go(func() { work(i) })
	}
	work(0)
	helpers.Wait()

	all := &shares[0]
	for _, share := range shares[1:] {
		all.payloads.Add(share.payloads)
		all.children = append(all.children, share.children...)
		all.problems = append(all.problems, share.problems...)
		all.objects += share.objects
	}
	return all, cmp.Or(errs...)
}

func (w *walker) validateShare(ctx context.Context, by *issuer, c candidate, files []object.File, h *harvest) error {
	dir := by.cert.ManifestURI[:strings.LastIndexByte(by.cert.ManifestURI, '/')+1]
	for _, file := range files {
		if file.Name == by.crlName {
			continue
		}
		content, err := c.Read(file)
		if errors.Is(err, repo.ErrPruned) {
			h.warn(dir+file.Name, err)
			continue
		}
		err = cmp.Or(ctx.Err(), err)
		if err != nil {
			return fmt.Errorf("%s: %w", file.Name, err)
		}
		if err := w.validateFile(by, dir+file.Name, content, h); errors.Is(err, errAllowance) {
			return err
		} else if err != nil {
			h.problems = append(h.problems, rejection(dir+file.Name, err))
		}
	}
	return nil
}

func (w *walker) validateFile(by *issuer, uri string, content []byte, h *harvest) error {
	switch kind := object.KindOf(uri); kind {
	case object.KindCertificate:
		return w.validateCertificate(by, uri, content, h)
	case object.KindROA, object.KindASPA, object.KindPrefixList, object.KindGhostbusters, object.KindTAK:
		if w.search != nil {
			return nil
		}
		return w.validateSigned(by, uri, content, kind, h)
	case object.KindChecklist:
		return errors.New("checklists are not published in repositories (RFC 9323, section 2)")
	}
	return nil // RFC 9286 leaves room for kinds of file that we do not know.
}

func (w *walker) validateCertificate(by *issuer, uri string, der []byte, h *harvest) error {
	cert, err := object.ParseCertificate(der)
	if err != nil {
		return err
	}
	g, err := w.checkCertificate(cert, by)
	if err != nil {
		return err
	}
	switch cert.Role {
	case object.EndEntity:
		return errors.New("it is neither a CA's certificate nor a router's")
	case object.Authority:
		child, err := w.adopt(by.authority, cert, uri, g)
		if err != nil {
			return err
		}
		if err := by.spend(len(der) / bytesPerObject); err != nil {
			return err
		}
		h.children = append(h.children, child)
	}
	h.warn(uri, g.warnings...)
	h.objects++
	return nil
}

func (w *walker) validateSigned(by *issuer, uri string, content []byte, kind object.Kind, h *harvest) error {
	s, err := parseSigned(content, kind)
	if err != nil {
		return err
	}
	g, err := w.checkSigned(s, by)
	if err != nil {
		return err
	}
	if err := by.spend(countPayloads(s.Content)); err != nil {
		return err
	}
	addPayloads(&h.payloads, s.Content, by.anchor.Name, g.expires.Unix())
	h.warn(uri, g.warnings...)
	h.objects++
	return nil
}
