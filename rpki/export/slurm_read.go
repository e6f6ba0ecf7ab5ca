package export

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/gaissmai/bart"

	"github.com/leakscope/leakscope/internal/text/jsonscan"
	"github.com/leakscope/leakscope/rpki"
)

// slurmReader reads one file. It refuses unknown keys, since a misspelt one
// would widen a filter.
type slurmReader struct {
	jsonReader
	slurm *SLURM
	// scope has every prefix that the file names.
	scope       *bart.Lite
	filterCount int
}

// read adds the exceptions of one file, and returns the prefixes that it names.
func (s *SLURM) read(file io.Reader, name string) (scope *bart.Lite, err error) {
	r := slurmReader{jsonReader: jsonReader{collector: newCollector(Options{}), strict: true}, slurm: s, scope: new(bart.Lite)}
	err = withText(file, name, func(text *bufio.Reader, _ []byte) error {
		r.s = jsonscan.New(text)
		r.document()
		return r.s.Err()
	})
	if err != nil {
		return nil, err
	}
	r.finish()
	for i, v := range r.VRPs {
		r.VRPs[i].TA = slurmAnchor
		r.scope.Insert(v.Prefix)
	}
	for i := range r.ASPAs {
		r.ASPAs[i].TA = slurmAnchor
	}
	// An empty list of assertions does not make a source carry that kind.
	r.HasVRPs, r.HasASPAs = len(r.VRPs) > 0, len(r.ASPAs) > 0
	s.assertions.Add(r.Payloads)
	return r.scope, nil
}

func (r *slurmReader) document() {
	var version int64
	for key := range r.s.Members() {
		switch string(key) {
		case "slurmversion":
			text := r.s.Text()
			version, _ = digits(text)
			if version != 1 && version != 2 {
				r.s.Fail(fmt.Errorf("slurmVersion is %.20q, and leakscope reads 1 and 2", text))
			}
		case "validationoutputfilters":
			r.filters()
		case "locallyaddedassertions":
			r.assertions()
		case "roas", "metadata":
			r.s.Fail(errors.New("this is an export, not a SLURM file; give it with --rpki"))
		default:
			r.skipUnknown(key)
		}
	}
	r.s.End()
	if version == 0 {
		r.s.Fail(errors.New("this is not a SLURM file: it lacks slurmVersion"))
	}
}

func (r *slurmReader) filters() {
	for key := range r.s.Members() {
		switch string(key) {
		case "prefixfilters":
			for range r.s.Elements() {
				r.prefixFilter()
			}
		case "aspafilters":
			for range r.s.Elements() {
				r.aspaFilter()
			}
		case "bgpsecfilters":
			r.s.Skip()
		default:
			r.skipUnknown(key)
		}
	}
}

func (r *slurmReader) prefixFilter() {
	var prefix netip.Prefix
	target := &r.slurm.anyAS
	for key := range r.s.Members() {
		switch string(key) {
		case "prefix":
			prefix = value(r.s, parsePrefix)
		case "asn":
			as := value(r.s, parseASN)
			if r.slurm.byAS[as] == nil {
				r.slurm.byAS[as] = new(bart.Lite)
			}
			target = r.slurm.byAS[as]
		default:
			r.skipUnknown(key)
		}
	}
	switch {
	case prefix.IsValid():
		target.Insert(prefix)
		r.scope.Insert(prefix)
	case target == &r.slurm.anyAS:
		r.s.Fail(errors.New(`a prefix filter needs "prefix", "asn" or both`))
	default:
		target.Insert(netip.PrefixFrom(netip.IPv4Unspecified(), 0))
		target.Insert(netip.PrefixFrom(netip.IPv6Unspecified(), 0))
	}
	r.countFilter()
}

func (r *slurmReader) aspaFilter() {
	var customer uint32
	var family rpki.Family
	for key := range r.s.Members() {
		switch string(key) {
		case "customerasn", "customerasid":
			customer = value(r.s, parseASN)
		case "afi":
			family = value(r.s, parseFamily)
		default:
			r.skipUnknown(key)
		}
	}
	if customer == 0 {
		r.s.Fail(errors.New(`an ASPA filter needs "customerAsn"`))
	}
	r.slurm.customers[customer] |= familyBits(family)
	r.countFilter()
}

func (r *slurmReader) countFilter() {
	r.filterCount++
	r.s.Fail(checkLimit(r.filterCount, maxFilters, "filters"))
}

func (j *jsonReader) assertions() {
	for key := range j.s.Members() {
		switch string(key) {
		case "prefixassertions":
			j.vrps()
		case "aspaassertions":
			j.aspas(rpki.BothFamilies)
		case "bgpsecassertions":
			j.s.Skip()
		default:
			j.skipUnknown(key)
		}
	}
}
