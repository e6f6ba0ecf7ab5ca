package export

import (
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rpki"
)

const (
	// maxNamedFaults is how many faulty entries of a file are named.
	maxNamedFaults = 10
	// maxFaults is how many a file may have.
	maxFaults = 100_000
)

// faults is what is wrong with single entries of one file.
type faults struct {
	// skipped counts the entries that were left out, and first has their errors.
	skipped int
	first   []error
	// customers and origins are the ASes whose ASPA or prefix list was left out.
	customers, origins []uint32
	// withZero are the customers whose ASPA has AS 0 beside other providers.
	withZero []uint32
}

// skipEntry records that an entry is left out. It returns the error again if the
// file must be refused instead.
func (c *collector) skipEntry(line func() int, err error) error {
	f := &c.faults
	if c.opts.OnFault == nil || c.entries > maxEntries {
		return err
	}
	f.skipped++
	if len(f.first) < maxNamedFaults {
		f.first = append(f.first, fmt.Errorf("line %d: %w", line(), err))
	}
	if f.skipped > maxFaults {
		return fmt.Errorf("the file is past the limit of %s faulty entries; the first is on %w", human.Number(maxFaults), f.first[0])
	}
	return nil
}

// checkProviders notes AS 0 among others. A snapshot ignores it there.
func (f *faults) checkProviders(a *rpki.ASPA) {
	if slices.Contains(a.Providers, 0) && slices.Max(a.Providers) > 0 {
		f.withZero = append(f.withZero, a.Customer)
	}
}

// settleFaults ends the reading of a file. It refuses one that is mostly faulty,
// since the rest of that is not to be trusted either.
func (c *collector) settleFaults(name string) error {
	f := &c.faults
	if c.dateOnly {
		return nil
	}
	if f.skipped > len(c.VRPs)+len(c.ASPAs)+len(c.PrefixLists) {
		return fmt.Errorf("%s %w", name, f.first[0])
	}
	// An AS's other entries go too: a part of its providers or prefixes would make
	// good routes invalid.
	slices.Sort(f.customers)
	slices.Sort(f.origins)
	c.ASPAs = slices.DeleteFunc(c.ASPAs, func(a rpki.ASPA) bool { return has(f.customers, a.Customer) })
	c.PrefixLists = slices.DeleteFunc(c.PrefixLists, func(l rpki.PrefixList) bool { return has(f.origins, l.AS) })
	if f.skipped > 0 {
		c.opts.OnFault()
	}
	for _, err := range f.first {
		c.opts.warnf("%s %v; the entry is left out", name, err)
	}
	if f.skipped > len(f.first) {
		c.opts.warnf("%s: %s faulty entries in all are left out", name, human.Number(f.skipped))
	}
	if len(f.withZero) > 0 {
		c.opts.warnf("%s: ignored AS0 beside other providers in %s, such as AS%d", name, human.Count(len(f.withZero), "ASPA"), f.withZero[0])
	}
	return nil
}

func has(sorted []uint32, as uint32) bool {
	_, found := slices.BinarySearch(sorted, as)
	return found
}
