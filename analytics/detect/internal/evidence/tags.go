package evidence

// The tags. Their numbers are never stored, so a new one may go anywhere. Of
// two with the same weight, an incident lists the earlier one first.
const (
	OriginConflict Tag = iota
	MoreSpecific
	NewNeighbor
	Unannounced
	Valley
	ROVInvalid
	ASPAInvalid
	SPLInvalid
	OTCLeak
	LooseROA
	UnexpectedOrigin
	UnexpectedUpstream
	UnexpectedTransit
	OwnNetwork
	DirectNeighbor
	Unrelated
	VictimActive
	NewPrefix
	Displaced
	Novel
	MoreSpecifics
	VictimResponse
	ManyVictims
	Burst
	LargeBurst
	MassiveBurst
	Witnesses
	WideVisibility
	Reverted
	Watched
	SameOrg
	ProviderOrCustomer
	VictimOnPath
	KnownPair
	SharedBlock
	PrivateOrigin
	PrivateCustomer
	ScrubbingProvider
	Blackhole
	TransitNeighbor
	VictimAbsent
	RouteServer
	BeforePolicy
	NoBaseline
	AlreadyThere
	LongStanding
	Brief
	Recurring
	OneWitness
	TransitFree
	SellsTransit
	SameUpstream
	IPv6Relationships
	DarkSpace
	MaybeOld
	Takeover

	// Count is the number of tags.
	Count
)

// table has a row for each tag: its name, default weight, groups and text.
// Names are stored, and users match on them, so they never change.
//
// In a text, {suspect} is the suspect, {as} the AS that the tag was recorded
// with, and {n} a count.
var table = [Count]row{
	OriginConflict:     {"origin_conflict", 3, 0, "{as} was the origin of the same prefix"},
	MoreSpecific:       {"more_specific", 3, 0, "it is more specific than a route of {as}, so it draws the traffic wherever it is accepted"},
	NewNeighbor:        {"new_neighbor", 2, 0, "{suspect} was never before seen next to the origin {as}"},
	Unannounced:        {"unannounced", 1, 0, "no known route covers the space"},
	Valley:             {"valley", 2, 0, "by the AS relationships, {suspect} passed routes from its provider or peer {as} to another provider or peer"},
	ROVInvalid:         {"rov_invalid", 8, violation, "the ROAs that cover the prefix do not allow the route"},
	ASPAInvalid:        {"aspa_invalid", 8, violation, "the ASPA of {as} does not allow the path"},
	SPLInvalid:         {"spl_invalid", 5, 0, "the signed prefix list of {as} lacks the prefix"},
	OTCLeak:            {"otc_leak", 8, violation, "{as} marked the routes as only for customers"},
	LooseROA:           {"loose_roa", 2, 0, "the max length of a ROA for {as} makes the more-specific valid"},
	UnexpectedOrigin:   {"unexpected_origin", 10, violation | watchList, "the watch list does not expect {suspect} as an origin"},
	UnexpectedUpstream: {"unexpected_upstream", 8, violation | watchList, "the watch list does not expect {suspect} as an upstream of {as}"},
	UnexpectedTransit:  {"unexpected_transit", 8, violation | watchList, "{suspect} passed routes from one of its upstreams on the watch list to another"},
	OwnNetwork:         {"own_network", 6, 0, "the monitored router's own network sends the routes"},
	DirectNeighbor:     {"direct_neighbor", 2, 0, "{suspect} sends the routes straight to the monitored router"},
	Unrelated:          {"unrelated", 1, 0, "{suspect} has no known relationship with {as}"},
	VictimActive:       {"victim_active", 1, 0, "{as} was announcing the space at the time"},
	NewPrefix:          {"new_prefix", 2, 0, "the prefix was not in the table before"},
	Displaced:          {"displaced", 2, 0, "peers replaced a normal route with it"},
	Novel:              {"novel", 2, 0, "{suspect} was not passing routes between these two neighbours before"},
	MoreSpecifics:      {"more_specifics", 2, 0, "the routes include more-specifics that were not in the table before"},
	VictimResponse:     {"victim_response", 5, 0, "{as} answered with an equal or more specific prefix"},
	ManyVictims:        {"many_victims", 4, 0, "it hit {n} networks at once"},
	Burst:              {"burst", 1, 0, "{n} prefixes appeared within five minutes"},
	LargeBurst:         {"large_burst", 3, 0, "{n} prefixes appeared within five minutes"},
	MassiveBurst:       {"massive_burst", 6, 0, "{n} prefixes appeared within five minutes"},
	Witnesses:          {"witnesses", 1, 0, "{n} different networks carried it at the same time"},
	WideVisibility:     {"wide_visibility", 2, 0, "it reached {n}% of the networks that feed the source"},
	Reverted:           {"reverted", 2, 0, "it was withdrawn or replaced within a day"},
	Watched:            {"watched", 2, 0, "it involves a prefix or an AS on the watch list"},
	SameOrg:            {"same_org", -6, explanation, "{suspect} and {as} belong to one organisation"},
	ProviderOrCustomer: {"provider_or_customer", -5, explanation, "{suspect} is a provider or a customer of {as}"},
	VictimOnPath:       {"victim_on_path", -5, explanation, "{as} is itself on the path"},
	KnownPair:          {"known_pair", -4, explanation, "{suspect} already shares other address space with {as}"},
	SharedBlock:        {"shared_block", -2, 0, "other networks announce parts of the same block of {as}"},
	PrivateOrigin:      {"private_origin", -5, explanation, "the origin is a private-use AS that {as} did not strip"},
	PrivateCustomer:    {"private_customer", -12, explanation | everyRoute, "{suspect} is a private-use AS behind the monitored network {as}, whose space it announces"},
	ScrubbingProvider:  {"scrubbing_provider", -20, explanation, "{as} is a configured scrubbing provider"},
	Blackhole:          {"blackhole", -8, explanation | everyRoute, "the routes carry a blackhole community"},
	TransitNeighbor:    {"transit_neighbor", -3, explanation, "{suspect} sells transit to many networks, so the origin is likely a new customer"},
	VictimAbsent:       {"victim_absent", -3, 0, "the earlier route of {as} is gone, so this may be a planned move"},
	RouteServer:        {"route_server", -4, explanation, "{as} is the route server of an exchange point"},
	BeforePolicy:       {"before_policy", -10, everyRoute | everySource, "the routes were seen only before outbound policy, which may drop them"},
	NoBaseline:         {"no_baseline", -2, everySource, "there is too little history to tell whether it is new"},
	AlreadyThere:       {"already_there", -3, everySource, "it was already there when monitoring began"},
	LongStanding:       {"long_standing", -4, 0, "it has lasted so long that it is taken as normal"},
	Brief:              {"brief", -3, 0, "no route lasted two minutes, so it may be path hunting during convergence"},
	Recurring:          {"recurring", -2, 0, "the same routes have appeared and disappeared before"},
	OneWitness:         {"one_witness", -2, 0, "only one of the {n} networks that feed the source carried it at first"},
	TransitFree:        {"transit_free", -4, 0, "{suspect} is transit-free, so one of the two neighbours is more likely its customer"},
	SellsTransit:       {"sells_transit", -2, 0, "{suspect} sells transit, so the origin may be a new customer"},
	SameUpstream:       {"same_upstream", -2, 0, "{as} is the upstream of both origins"},
	IPv6Relationships:  {"ipv6_relationships", -2, 0, "the routes are IPv6, whose relationships may differ from those inferred from IPv4"},
	DarkSpace:          {"dark_space", 3, 0, "nothing else is announced in the same IPv4 /8 or IPv6 /16"},
	MaybeOld:           {"maybe_old", -3, everyRoute | everySource, "this invalid route may be old: no table from before it was seen"},
	Takeover:           {"takeover", 2, 0, "many peers switched to it from the established route of {as}, which is still announced"},
}
