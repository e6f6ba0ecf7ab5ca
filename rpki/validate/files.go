package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"

	"github.com/leakscope/leakscope/internal/wire/signedcontent"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/object"
	"github.com/leakscope/leakscope/rpki/repo"
)

// minShare is the least number of files that is worth another goroutine.
const minShare = 128

// A pointResult is what the files of a publication point yield. It counts only if
// every file turns out to be there.
type pointResult struct {
	payloads rpki.Payloads
	children []*authority
	problems []Problem
	objects  int
}

func (result *pointResult) warn(uri string, warnings ...error) {
	for _, err := range warnings {
		result.problems = append(result.problems, warning(uri, err))
	}
}

// validateFiles fails if a listed file is missing or altered, or the CA runs
// out of its quota. A file that is there but invalid is rejected by itself.
func (w *walker) validateFiles(ctx context.Context, ca *issuer, c candidate) (*pointResult, error) {
	files := c.manifest.Files
	n := min(runtime.GOMAXPROCS(0), 1+len(files)/minShare)
	shares, errs := make([]pointResult, n), make([]error, n)
	work := func(i int) {
		errs[i] = w.validateShare(ctx, ca, c, files[i*len(files)/n:(i+1)*len(files)/n], &shares[i])
	}
	var workers sync.WaitGroup
	for i := 1; i < n; i++ {
		workers.Go(func() { work(i) })
	}
	work(0)
	workers.Wait()

	all := &shares[0]
	for _, share := range shares[1:] {
		all.payloads.Add(share.payloads)
		all.children = append(all.children, share.children...)
		all.problems = append(all.problems, share.problems...)
		all.objects += share.objects
	}
	return all, cmp.Or(errs...)
}

func (w *walker) validateShare(ctx context.Context, ca *issuer, c candidate, files []object.File, result *pointResult) error {
	dir := ca.cert.ManifestURI[:strings.LastIndexByte(ca.cert.ManifestURI, '/')+1]
	for _, file := range files {
		if file.Name == ca.crlName {
			continue
		}
		content, err := c.Read(file)
		if errors.Is(err, repo.ErrPruned) {
			result.warn(dir+file.Name, err)
			continue
		}
		err = cmp.Or(ctx.Err(), err)
		if err != nil {
			return fmt.Errorf("%s: %w", file.Name, err)
		}
		err = w.validateFile(ca, dir+file.Name, content, result)
		if errors.Is(err, errQuota) {
			return err
		}
		if err != nil {
			result.problems = append(result.problems, rejection(dir+file.Name, err))
		}
	}
	return nil
}

func (w *walker) validateFile(ca *issuer, uri string, content []byte, result *pointResult) error {
	switch kind := object.KindOf(uri); kind {
	case object.KindCertificate:
		return w.validateCertificate(ca, uri, content, result)
	case object.KindROA, object.KindASPA, object.KindPrefixList, object.KindGhostbusters, object.KindTAK:
		if w.search != nil {
			return nil
		}
		return w.validateSigned(ca, uri, content, kind, result)
	case object.KindChecklist:
		return errors.New("checklists are not published in repositories (RFC 9323, section 2)")
	}
	return nil // RFC 9286 leaves room for kinds of file that we do not know.
}

func (w *walker) validateCertificate(ca *issuer, uri string, der []byte, result *pointResult) error {
	cert, err := object.ParseCertificate(der)
	if err != nil {
		return err
	}
	v, err := w.checkCertificate(cert, ca)
	if err != nil {
		return err
	}
	switch cert.Role {
	case object.EndEntity:
		return errors.New("it is neither a CA's certificate nor a router's")
	case object.Authority:
		child, err := w.newChild(ca.authority, cert, uri, v)
		if err != nil {
			return err
		}
		if err := ca.charge(len(der) / bytesPerObject); err != nil {
			return err
		}
		result.children = append(result.children, child)
	}
	result.warn(uri, v.warnings...)
	result.objects++
	return nil
}

func (w *walker) validateSigned(ca *issuer, uri string, content []byte, kind object.Kind, result *pointResult) error {
	s, err := parseSigned(content, kind)
	if err != nil {
		return err
	}
	v, err := w.checkSigned(s, ca)
	if err != nil {
		return err
	}
	if err := ca.charge(countPayloads(s.Content)); err != nil {
		return err
	}
	signedcontent.AddTo(&result.payloads, s.Content, ca.anchor.Name, v.expires.Unix())
	result.warn(uri, v.warnings...)
	result.objects++
	return nil
}
