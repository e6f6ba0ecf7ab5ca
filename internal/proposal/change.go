package proposal

import "github.com/leakscope/leakscope/rpki"

// Change is advice in the form in which it is taken away.
type Change struct {
	// Notes are sentences for whoever publishes it, such as what the data could not show.
	Notes []string
	// Add lists ROA payloads that are not published, and Remove some that are. Each is in a
	// safe order, and all of Add must be published before any of Remove goes.
	Add, Remove []Entry
	// ASPAs each replace all that their customer has published.
	ASPAs []rpki.ASPA
}

// Entry is a ROA payload, with the reason for adding or removing it.
type Entry struct {
	rpki.VRP
	Comment string
}
