package proposal

import (
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/rpki"
)

// Change is advice in the form in which it is taken away.
type Change struct {
	// Notes are sentences for whoever publishes it, such as what the data could not show.
	Notes []string
	// Add lists ROA payloads that are not published, and Remove some that are. Each is in a
	// safe order, and all of Add must be published before any of Remove goes.
	Add, Remove []Entry
	// ASPAs each replace all that their customer has published.
	ASPAs []rpki.ASPA
	// PrefixLists each replace all that their AS has published.
	PrefixLists []rpki.PrefixList
}

// Entry is a ROA payload, with the reason for adding or removing it.
type Entry struct {
	rpki.VRP
	Comment string
}

// checkNotation refuses what neither SLURM nor Krill can express.
func (c *Change) checkNotation(format string) error {
	if len(c.PrefixLists) > 0 {
		return fmt.Errorf("%s has no notation for Signed Prefix Lists", format)
	}
	if slices.ContainsFunc(c.ASPAs, func(a rpki.ASPA) bool { return a.Family != rpki.BothFamilies }) {
		return fmt.Errorf("%s has no notation for an ASPA of one address family", format)
	}
	return nil
}

// joinedASPAs returns one ASPA for each customer, as the profile wants it: the providers
// ascend, and AS 0 stands alone for none.
func (c *Change) joinedASPAs() []rpki.ASPA {
	aspas := rpki.NewSnapshot(rpki.Payloads{ASPAs: c.ASPAs}).Payloads().ASPAs
	for i := range aspas {
		if len(aspas[i].Providers) == 0 {
			aspas[i].Providers = []uint32{0}
		}
	}
	return aspas
}
