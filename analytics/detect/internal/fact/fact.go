package fact

// Fact is something that holds for a route. Its number is valid only within one build.
type Fact uint16

// The sets of facts that decide how routes are followed and grouped. They must not be changed.
var (
	// WatchViolations break what the watch list says.
	WatchViolations = Of(UnexpectedOrigin, UnexpectedUpstream, UnexpectedTransit)
	// Violations need no history: the route breaks what a network has declared
	// in a ROA, an ASPA, the OTC attribute or the watch list.
	Violations = Of(ROVInvalid, ASPAInvalid, OTCLeak).Union(WatchViolations)
	// Explanations give the route an ordinary reason, such as that the suspect
	// is the victim's provider. Such routes get an observation of their own.
	Explanations = Of(SameOrg, ProviderOrCustomer, VictimOnPath, KnownPair, PrivateOrigin, PrivateCustomer,
		ScrubbingProvider, Blackhole, TransitNeighbor, RouteServer)
	// OfEveryRoute hold for a prefix only if they hold for all its routes.
	OfEveryRoute = Of(PrivateCustomer, Blackhole, BeforePolicy, MaybeOld)
)

var byName = func() map[string]Fact {
	facts := make(map[string]Fact, Count)
	for f := range Count {
		facts[f.String()] = f
	}
	return facts
}()

// Named returns the fact with a name, and whether this build has one.
func Named(name string) (f Fact, known bool) {
	f, known = byName[name]
	return f, known
}

// String returns the name, such as rov_invalid.
func (f Fact) String() string { return names[f] }
